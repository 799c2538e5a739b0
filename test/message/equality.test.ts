import { deepStrictEqual, notDeepStrictEqual } from "node:assert";
import { inspect } from "node:util";
import { Message } from "postwright";
import { mixed, textPart } from "postwright/mime";
import { z } from "zod";
import { A, B, failure, note, people } from "../support/judges";
import { senderFor } from "../support/servers";

const file = (content) => ({ filename: "a.txt", content });

// Each makes a message from one of two values, which `toString()` shows alike or not at all.
const SETTERS = {
  text: (n) => note().text(`Code ${n}`),
  html: (n) => note().html(`<p>${n}</p>`),
  template: (n) => note().textTemplate(`{{field${n}}}`),
  partial: (n) => note().partials({ footer: `${n}` }),
  bcc: (n) => note().bcc([A, B][n]),
  "display name": (n) => note().to(`Sam ${n} <sam@example.com>`),
  "fifth recipient": (n) => note().to(people(4), [A, B][n]),
  replyTo: (n) => note().replyTo([A, B][n]),
  returnPath: (n) => note().returnPath([A, "<>"][n]),
  header: (n) => note().header("X-Token", n),
  attachment: (n) => note().attach(file(`${n}`)),
  path: (n) => note().attach(`folder${n}/a.txt`),
  tree: (n) => note().body(mixed(textPart("a"), textPart(`${n}`))),
  locale: (n) => note().locale(["de", "fr"][n]),
  priority: (n) => note().priority(["high", "low"][n]),
};

test.each(Object.keys(SETTERS))("messages are equal only if their %s is", (name) => {
  const make = SETTERS[name];
  expect(make(0)).toStrictEqual(make(0));
  expect(make(0)).not.toEqual(make(1));
  deepStrictEqual(make(0), make(0));
  notDeepStrictEqual(make(0), make(1));
});

test("a function or a schema is equal only to itself", () => {
  const base = note().schema(z.object({})).text(String);
  expect(base.clone()).toEqual(base);
  expect(base.clone().text(() => "")).not.toEqual(base);
  expect(base.clone().schema(z.object({ name: z.string() }))).not.toEqual(base);
});

test("the order of the setters does not count", () => {
  expect(new Message().to(A).addTo(B).priority("low").inReplyTo("<1@example.com>")).toEqual(
    new Message().inReplyTo("<1@example.com>").priority("low").to(A, B),
  );
});

test("a failed expectation shows what differs, and no body or secret shows anywhere", async () => {
  const message = (to) =>
    note().to(to).text("secret").header("X-Key", "secret").bcc("secret@example.com");
  const send = jest.fn();
  send(message(A));
  const { message: report } = await failure(
    (async () => expect(send).toHaveBeenCalledWith(message(B)))(),
  );
  expect(report).toContain(A);
  expect(report).toContain(B);
  const shown = JSON.stringify(message(A)) + inspect(message(A), { showHidden: true });
  expect(report + shown).not.toContain("secret");
  expect(shown).not.toMatch(/[\da-f]{32}/);
});

test("an object in place of a message gets an error that shows the builder", async () => {
  const sender = senderFor(undefined, { transport: () => undefined });
  await expect(sender.send({ to: A, subject: "Hi", html: "Hi" })).rejects.toThrow(
    /new Message\(\)\.to\(.*\.subject\(.*\.html\(/,
  );
});

test("messages with the same function for a file, or the same mistake, are equal", () => {
  const open = () => "a";
  expect(note().attach(file(open))).toEqual(note().attach(file(open)));
  expect(note().attach(file(open))).not.toEqual(note().attach(file(() => "b")));
  expect(note().to("nobody")).toEqual(note().to("nobody"));
  expect(note().to("nobody")).not.toEqual(note().to("somebody"));
});

test("what makes messages comparable is out of a subclass's way, and out of JSON", () => {
  class Checked extends Message {
    summary = "own";
    errors() {
      return [{ field: "to", message: "Not allowed." }];
    }
  }
  expect(JSON.stringify(Object.assign(new Checked(), note()))).toBe('{"summary":"own"}');
  expect(() => new Checked().freeze()).toThrow("Not allowed.");
});
