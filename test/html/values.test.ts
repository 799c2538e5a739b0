import fc from "fast-check";
import { elementsOf, joined, pick } from "../support/html";
import { bodiless, judge } from "../support/judges";
import { check, text, withLf } from "../support/properties";

const HOSTILE = pick(
  `-->|--|<!--[if x|<![endif]-->|</style>|</textarea>|</title>|<a href=x>|"|'|&amp;|&| style=|data-css-inline="ignore"|;|\0|0|1\0| `,
);

test("for any value the elements are those of a harmless one, and the value reads back", async () => {
  const base = bodiless()
    .htmlTemplate(
      `<title>{{v}}</title><style>p,img,td{margin:0}.a{color:red!important}</style>
      <!--[if mso]><v:rect alt="{{v}}">{{v}}<![endif]--><!--[if !mso]><!--><img alt="{{v}}"><!--<![endif]-->
      <p class="a" title='{{v}}'>{{v}}</p><!-- {{v}} --><table><tr><td>{{v}}</table><textarea>.{{v}}</textarea>`,
    )
    .inlineCss()
    .freeze();
  const harmless = JSON.stringify(elementsOf((await judge(base, { v: "VALUE" })).html));
  await check(
    fc.asyncProperty(joined(fc.oneof(HOSTILE, text), { maxLength: 4 }).map(withLf), async (v) => {
      // A NUL is dropped or replaced, depending on where it stands.
      const shown = v.replace(/[\0\ufffd]/g, "");
      const mail = await judge(base, { v });
      expect(JSON.stringify(elementsOf(mail.html)).replaceAll("\ufffd", "")).toBe(
        harmless.replaceAll("VALUE", () => JSON.stringify(shown).slice(1, -1)),
      );
      for (const word of shown.match(/[!-~]+/g) ?? []) expect(mail.text).toContain(word);
    }),
  );
});

const MARKUP = pick(
  [
    "<p>|</p>|<div class=a>|</div>|<table>|<tr>|<td>|<td>|</table>|<b>|</b>|<br>|<pre>|</pre>|<ul>|<li>",
    "<sup>|</sup>|<del>|</del>|</a>|<blockquote>|7| |word |&nbsp;|&|\n|<textarea>|</textarea>",
    "{{a}}|{{a}}|{{b}}|{{b}}|{{lines a}}|{{{b}}}|<i>{{a}}</i>|{{#each list}}<p>{{this}}</p>{{/each}}",
    '<a href="https://example.com/{{a}}">|<a href="{{word}}">|<img alt="{{b}}">|<p class="{{word}}">|<p title="{{a}}">',
    '<p style="color:{{word}}">|<p style="display:{{word}}">|<p style="top:{{word}};margin:0">',
    '<ol start="{{word}}">|<!-- {{a}} -->|<!--[if mso]><p class="{{word}}">{{b}}<![endif]-->|<h{{#if a}}1{{else}}2{{/if}}>',
  ].join("|"),
);
const RULE = pick(
  "p{color:red}|.a{margin:0}|.none{display:none}|i:empty{color:blue}|[title=a]{top:0}|td+td{color:lime!important}|div{white-space:pre-line}|b{color:{{word}} }",
);
const VALUE = joined(pick("| |a|1|\n|\r|<b>|amp;|&|--|'|\xa0|https://example.com/"), {
  maxLength: 3,
});
const DATA = fc.record({
  a: VALUE,
  b: VALUE,
  word: pick("a|none|red|3|"),
  list: fc.array(VALUE, { maxLength: 2 }),
});

test("a template gives the same mail as its merged HTML given whole", async () => {
  await check(
    fc.asyncProperty(
      joined(RULE, { maxLength: 3 }),
      joined(MARKUP, { maxLength: 10 }),
      fc.array(DATA, { minLength: 2, maxLength: 2 }),
      fc.boolean(),
      async (css, body, mails, inline) => {
        const template = bodiless().htmlTemplate(`<style>${css}</style>.${body}`).freeze();
        for (const data of mails) {
          const merged = await judge(template.clone().text("Hi"), data);
          const whole = await judge(bodiless().html(merged.html).inlineCss(inline));
          const { html, text } = await judge(template.clone().inlineCss(inline), data);
          expect({ html, text }).toEqual({ html: whole.html, text: whole.text });
        }
      },
    ),
    200,
  );
});
