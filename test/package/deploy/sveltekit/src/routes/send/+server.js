import { sendWelcome } from "../../../../route.js";

export async function POST() {
  return Response.json(await sendWelcome());
}
