const assert = require("node:assert/strict");
const { Sender } = require("postwright");
const { MailQueue } = require("postwright/queue");
const sendOne = require("./send-one.cjs");

sendOne({ ...require("postwright"), ...require("postwright/testing"), z: require("zod").z }).then(
  (to) => console.log("require:", to),
);

// This app has not installed the queue's optional packages.
assert.throws(
  () => new MailQueue({ sender: new Sender("smtp://localhost"), connection: {} }),
  /npm install bullmq ioredis/,
);
