const sendOne = require("./send-one.cjs");

sendOne({ ...require("postwright"), ...require("postwright/testing"), z: require("zod").z }).then(
  (to) => console.log("require:", to),
);
