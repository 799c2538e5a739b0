// What the examples share: the shipped templates, their schemas, and a sender.
import { join } from "node:path";
import { loadTemplates, Sender, type Templates } from "postwright";
import { startTestServer, type ReceivedMail } from "postwright/testing";
import { z } from "zod";

export const product = {
  name: "Example Shop",
  url: "https://example.com",
  address: "1 Example Street, 10115 Berlin",
  supportEmail: "help@example.com",
};

const common = z.object({
  product: z.object({
    name: z.string(),
    url: z.url(),
    address: z.string(),
    supportEmail: z.email(),
  }),
  name: z.string("Enter your name.").trim().min(1, "Enter your name.").max(100),
});

const schemas = {
  contact: common.extend({
    email: z.email("Enter an address such as sam@example.com."),
    question: z.string("Enter a question.").trim().min(1, "Enter a question."),
  }),
  welcome: common.extend({
    startUrl: z.url(),
    steps: z.array(z.object({ title: z.string(), url: z.url() })).default([]),
  }),
  "password-reset": common.extend({ resetUrl: z.url(), validMinutes: z.int() }),
  receipt: common.extend({
    order: z.object({
      number: z.string(),
      date: z.union([z.date(), z.iso.date()]),
      url: z.url(),
      currency: z.string(),
      items: z.array(
        z.object({ name: z.string(), quantity: z.int(), price: z.number(), amount: z.number() }),
      ),
      subtotal: z.number(),
      shipping: z.number(),
      tax: z.number(),
      total: z.number(),
      paymentMethod: z.string(),
      address: z.string(),
    }),
  }),
};

export type Order = z.input<typeof schemas.receipt>["order"];

export interface Shop {
  readonly sender: Sender;
  readonly templates: Templates<typeof schemas>;
  /** What the server on loopback got. Empty with SMTP_URL. */
  readonly received: readonly ReceivedMail[];
}

/**
 * Runs an example against the server in SMTP_URL, from MAIL_FROM, or else against one on loopback.
 */
export function run(example: (shop: Shop) => Promise<void>): void {
  async function main(): Promise<void> {
    await using server = await startTestServer();
    await using sender = new Sender({
      url: process.env.SMTP_URL || server.url,
      from: process.env.MAIL_FROM || "Example Shop <shop@example.com>",
    });
    const templates = await loadTemplates(join(__dirname, "../templates"), { schemas });
    await example({ sender, templates, received: server.received });
  }
  main().catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}
