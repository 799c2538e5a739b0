// Compiled by types.test.ts and never run. Each @ts-expect-error is a misuse that must not compile.
import {
  loadTemplates,
  Message,
  send,
  Sender,
  type BulkItem,
  type FrozenMessage,
  type TemplateFiles,
  type Templates,
} from "postwright";
import { z } from "zod";

await using sender = new Sender({ url: process.env.SMTP_URL, from: "shop@example.com" });

const base = new Message()
  .schema(z.object({ name: z.string(), count: z.number().default(1) }))
  .subject(({ name, count }) => `${name.toUpperCase()} ${count.toFixed()}`)
  .freeze();

await sender.send(base, { name: "Sam" });
await sender.send(
  base.clone().to("sam@example.com"),
  { name: "Sam", count: 2 },
  { allowPartial: true },
);
await send(new Message(base).sender(sender), { name: "Sam" });
await (await base.prepare()).compose({ name: "Sam" }, { keepBcc: true });
sender.sendMany([{ message: base, data: { name: "Sam" } }]);
sender.on("sent", ({ accepted }) => accepted.length);
export const named: FrozenMessage<
  { name: string; count?: number },
  { name: string; count: number }
> = base;

// Without a schema, data is optional and a function may say what it takes.
await sender.send(Message.quick("Hi", "There"));
await sender.send(
  new Message().text((data: { name: string }) => data.name),
  { name: "Sam" },
);
new Message().helpers({ shout: (text: string) => text.toUpperCase() });

// Code that does not care about the data takes any message.
const brand = (message: Message) => message.header("X-App", "shop");
brand(base.clone());
const log = (message: FrozenMessage) => String(message);
log(base.clone());
export const byName: Record<string, FrozenMessage> = { welcome: base.clone() };
export const items: BulkItem[] = [{ message: base.clone(), data: { name: "Sam" } }];
export const bases: FrozenMessage[] = [base, Message.quick("Hi", "There").freeze()];
new Sender({ host: "example.com", auth: { user: process.env.USER, pass: process.env.PASS } });

// @ts-expect-error The data is required.
await sender.send(base);
// @ts-expect-error The data is required.
await send(base.clone().to("sam@example.com"));
// @ts-expect-error The data is required.
await base.compose();
// @ts-expect-error A field has the wrong type.
await sender.send(base, { name: 1 });
// @ts-expect-error A field is mistyped.
await sender.compose(base, { nmae: "Sam" });
// @ts-expect-error The item's data is wrong.
sender.sendMany([{ message: base, data: { count: 1 } }]);
// @ts-expect-error A function sees only the schema's fields.
base.clone().text(({ age }) => age);
// @ts-expect-error A base has no setters.
base.to("sam@example.com");
// @ts-expect-error A prepared base has none either.
(await base.prepare()).subject("Hi");
// @ts-expect-error An inline item needs a cid.
base.clone().embed({ path: "logo.png" });
// @ts-expect-error The setting is called pass.
new Sender({ host: "smtp.example.com", auth: { user: "sam", password: "x" } });

const templates = await loadTemplates("templates", {
  schemas: { welcome: z.object({ name: z.string() }) },
});
await sender.send(templates.message("welcome", { locale: "de" }), { name: "Sam" });
await sender.send(templates.message("one-with-no-schema"));
await sender.send((await loadTemplates("templates")).message("any"));
// @ts-expect-error The schema of that name types the message.
await sender.send(templates.message("welcome"), { nmae: "Sam" });

// What `postwright build` writes types the names.
const built: TemplateFiles<"welcome" | "receipt"> = {
  "welcome.hbs": "",
  "logo.png": new Uint8Array(),
};
const bundled = await loadTemplates(built, {
  schemas: { welcome: z.object({ name: z.string() }) },
});
await sender.send(bundled.message("welcome"), { name: "Sam" });
await sender.send(bundled.message("receipt"));
// @ts-expect-error The name is mistyped.
bundled.message("welcom");
// @ts-expect-error The schema still types the data.
await sender.send(bundled.message("welcome"), { nmae: "Sam" });
(await loadTemplates({ "a.hbs": "" }, { transform: async (source) => source })).message("any");
export const anyTemplates: Templates = await loadTemplates(built);

// A form, and functions of the checked data.
declare const request: Request;
declare const body: unknown;
const contact = new Message()
  .schema(z.object({ name: z.string(), email: z.email(), cv: z.file().optional() }))
  .replyTo((form) => ({ name: form.name, address: form.email }))
  .attach((form) => form.cv, new File([], "a"), { content: "a", contentType: false })
  .freeze();
await sender.send(contact, await request.formData(), { allowPartial: true });
await send(contact, new URLSearchParams());
await contact.compose(new FormData());
await sender.send(contact, body);
await send(contact, body, { allowPartial: true });
await sender.compose(contact, body);
await sender.send(contact, body as never);
sender.sendMany([{ message: contact, data: new FormData() }]);
export const generic = <Data,>(message: FrozenMessage<Data>, data: Data) =>
  sender.send(message, data);
export const asBefore = (data: Parameters<typeof contact.compose>[0]): string => data.name;
// @ts-expect-error A form's own members are no fields.
await sender.send(contact, { name: "Sam", email: "", size: 1 });
// @ts-expect-error A function sees only the schema's fields.
contact.clone().to((form) => form.emial);
// @ts-expect-error What a function gives is never a path.
contact.clone().attach((form) => form.name);

// A wrapper passes its arguments on, and named type arguments still check the data.
export const logged: typeof send = (message, ...rest) => sender.send(message, ...rest);
export const composer: Pick<Sender, "compose"> = {
  compose: (message, ...rest) => sender.compose(message, ...rest),
};
// @ts-expect-error A field has the wrong type.
await sender.send<{ name: string }, unknown>(base, { name: 1 });
