import { judge, note, problems } from "./judges";

export const asText = async (source, data?, message = note()) =>
  (await judge(message.textTemplate(source), data)).text ?? "";
export const asHtml = async (source, data?, message = note()) =>
  (await judge(message.htmlTemplate(source), data)).html || "";
export const htmlProblems = (source, data?) => problems(note().htmlTemplate(source), data);
