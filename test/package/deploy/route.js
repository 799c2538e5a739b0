// What a framework's route does. check-deploy.mjs writes the list of entry points.
import assert from "node:assert/strict";
import { Sender } from "postwright";
import nodemailer from "postwright/nodemailer";
import { startTestServer } from "postwright/testing";
import * as entryPoints from "./entry-points.generated.js";
import { welcome } from "./mail.js";

export async function sendWelcome() {
  for (const [name, exported] of Object.entries(entryPoints))
    assert.notEqual(Object.keys(exported).length, 0, name);
  assert.equal(typeof nodemailer.createTransport, "function");
  const server = await startTestServer();
  await server.close();
  return new Sender(process.env.SMTP_URL).send(await welcome(), { name: "Zoë" });
}
