import { Message, Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { z } from "zod";
import sendOne from "./send-one.cjs";

console.log("import:", await sendOne({ Message, Sender, startTestServer, z }));
