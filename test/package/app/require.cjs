const sendOne = require("./send-one.cjs");

sendOne(require("postwright"), require("zod").z).then((to) => console.log("require:", to));
