import { Message, Sender } from "postwright";
import { z } from "zod";
import sendOne from "./send-one.cjs";

console.log("import:", await sendOne({ Message, Sender }, z));
