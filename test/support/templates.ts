import { elementsOf } from "./html";
import { judge, mailparser, note, PNG, problems } from "./judges";

export const asText = async (source, data?, message = note()) =>
  (await judge(message.textTemplate(source), data)).text ?? "";
export const asHtml = async (source, data?, message = note()) =>
  (await judge(message.htmlTemplate(source), data)).html || "";
export const htmlProblems = (source, data?) => problems(note().htmlTemplate(source), data);

/** Templates as flat files, in each spelling that the loader takes. */
export const FLAT_FILES = {
  "Layouts/default.handlebars": '<img src="../logo.png">{{#if name}}{{{ body }}}{{/if}}',
  "Partials/sign.hbs": "Bye",
  "logo.png": PNG,
  "welcome.hbs": "<p>Hi {{name}}</p>{{> sign}}",
  "welcome.de.html.hbs": "<p>Hallo</p>",
  "welcome.html.fr.hbs": "<p>Salut</p>",
  "welcome.subject.hbs": "Hi\r\n",
  "welcome.txt.hbs": "Text",
  "welcome.sample.json": '{ "name": "Sam" }',
  "auth/otp.html.hbs": "{{!< none}}{{name}}",
  "order.shipped.handlebars": "{{!< none}}{{#> layouts/frame}}2{{/layouts/frame}}",
  "Layouts/frame.hbs": "[{{> @partial-block}}]",
  "receipt/html.hbs": "{{!< none}}3",
};

/** Block helpers as apps write them. */
export const BLOCK_HELPERS = {
  ifEq(a, b, options) {
    return a === b ? options.fn(this) : options.inverse(this);
  },
  lower(options) {
    return options.fn(this).toLowerCase();
  },
  unlessBlank(options) {
    return options.fn(this).trim() ? options.fn(this) : "";
  },
  encode(options) {
    return encodeURIComponent(options.fn(this));
  },
};

/** The link that a template for a URL gives in HTML, as a parser reads it, and the warnings' codes. */
export async function linkFrom(url, data) {
  const message = note().helpers(BLOCK_HELPERS).htmlTemplate(`<a href="${url}">x</a>`);
  const mail = await message.compose(data);
  const { html } = await mailparser(await mail.toBuffer());
  const { href } = elementsOf(html).at(-1).attributes;
  return { href, warnings: mail.warnings.map(({ code }) => code) };
}
