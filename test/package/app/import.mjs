import { Message, Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { z } from "zod";
import sendOne from "./send-one.cjs";

sendOne({ Message, Sender, startTestServer, z }).then((to) => console.log("import:", to));
