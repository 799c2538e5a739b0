// These take seconds, so they have a file of their own, which mutation testing leaves out.
import fc from "fast-check";
import { Parser } from "htmlparser2";
import { elementsOf, joined, pick } from "../../support/html";
import { check, text, withLf } from "../../support/properties";
import { asHtml } from "../../support/templates";

const link = (url) => `<a href="${url}">`;
const last = async (source, data) => elementsOf(await asHtml(source, data)).at(-1);

test("any text stays in its place, and reads back", async () => {
  const source = `<p a="{{v}}" b='{{v}}' c={{v}} d=end><a href="https://example.com/?q={{v}}">{{v}}</a><!-- {{v}} --></p>`;
  await check(
    fc.asyncProperty(text.map(withLf), async (v) => {
      const tags = [];
      let shown = "";
      new Parser({
        onopentag: (name, attributes) => tags.push([name, attributes]),
        ontext: (piece) => (shown += piece),
      }).end(await asHtml(source, { v }));
      expect(tags).toEqual([
        ["p", { a: v, b: v, c: v, d: "end" }],
        ["a", { href: expect.any(String) }],
      ]);
      expect(decodeURIComponent(tags[1][1].href.split("=")[1])).toBe(v);
      expect(shown).toBe(v);
    }),
  );
});

test("the host stays for any value, or the mail is refused", async () => {
  const value = joined(pick("/|@|.|:|?|#|\\|a|1|example.org| |\t|%2f|。|'"), { maxLength: 4 });
  const url = pick(
    "https://example.com{{q}}|https://{{q}}.example.com/|https://a{{q}}{{q}}.example.com",
  );
  await check(
    fc.asyncProperty(url, value, async (url, q) => {
      const { attributes } = await last(link(url), { q }).catch((error) => {
        expect(error.message).toContain("another host");
        return { attributes: { href: "" } };
      });
      if (URL.canParse(attributes.href))
        expect(new URL(attributes.href).hostname).toMatch(/(?:^|\.)example\.com$/);
    }),
    400,
  );
});

test("any text reads back from a string in JSON-LD", async () => {
  await check(
    fc.asyncProperty(text, async (n) => {
      const source = '<body><script type="application/ld+json">{"a\\"":"{{n}}"}</script>';
      expect(JSON.parse((await last(source, { n })).text)).toEqual({ 'a"': n });
    }),
    60,
  );
});
