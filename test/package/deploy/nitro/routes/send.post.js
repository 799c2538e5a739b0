import { defineEventHandler } from "h3";
import { sendWelcome } from "../../route.js";

export default defineEventHandler(sendWelcome);
