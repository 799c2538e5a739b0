import fc from "fast-check";
import { derived, joined, pick } from "../../support/html";
import { bodiless, judge } from "../../support/judges";
import { check } from "../../support/properties";

const row = (cells) =>
  `<tr>${cells.map((cell) => (/^<t[dh]/.test(cell) ? cell : `<td>${cell}</td>`)).join("\n")}</tr>`;
const table = (...rows) => `<table role="presentation">${rows.map(row).join("")}</table>`;
const link = (label) => `<a href="https://example.com/">${label}</a>`;
/** The shape of an MJML section: each column is a `<div>`, with a table row for each text. */
const section = (...columns) =>
  table([
    columns
      .map((texts) => texts.map((text) => [`<td style="padding:10px 25px"><div>${text}</div>`]))
      .map((rows) => `<div style="display:inline-block;width:100%">${table(...rows)}</div>`)
      .join("\n"),
  ]);

const ITEMS = ["Item", "Qty", "Price"];
const MONEY = ["Memo", "In", "Out"];
const TRANSFERS = [
  ["Transfer", "50.00", ""],
  ["Transfer", "", "50.00"],
];

test.each([
  [table(MONEY, ...TRANSFERS), "Memo | In | Out\nTransfer | In: 50.00\nTransfer | Out: 50.00"],
  [table(...TRANSFERS), "Transfer | 50.00 |\nTransfer | | 50.00"],
  [
    table(MONEY, ["<td colspan=3>May"], ["Rent", "5"], ["", "", "7"]),
    "Memo | In | Out\nMay\nRent | In: 5\nOut: 7",
  ],
  [
    table(ITEMS, ["iPhone 15", "2", "10.00"], ["Credit", "-", "5.00"], ["", "Total", "15.00"]),
    "Item | Qty | Price\niPhone 15 | 2 | 10.00\nCredit | - | 5.00\nTotal: 15.00",
  ],
  [
    table(MONEY, ["<td rowspan=2>Rent", "1", "2"], ["3", ""], ["<td colspan=2>Sum", "2"]),
    "Memo | In | Out\nRent | 1 | 2\nIn: 3\nSum: 2",
  ],
  [
    table([...ITEMS, "Tax", "Sum"], ["Mug", "2", "10", "4", "24"]),
    "Item | Qty | Price | Tax | Sum\nMug | Qty: 2 | Price: 10 | Tax: 4 | Sum: 24",
  ],
  [
    table(["<th>Plan", "<th>2025", "<th>2026"], ["Pro", "", "Yes"], ["Basic", "Yes", "No"]),
    "Plan | 2025 | 2026\nPro | 2026: Yes\nBasic | Yes | No",
  ],
  [table(["Subtotal<br>Tax<br>Total", "40<br>4<br>44"]), "Subtotal: 40\nTax: 4\nTotal: 44"],
  [section(["Subtotal", "Tax", "Total"], ["40", "4", "44"]), "Subtotal: 40\nTax: 4\nTotal: 44"],
  [table(["Name:<br>Plan:", "Sam<br>Pro"]), "Name: Sam\nPlan: Pro"],
  [table(["Mug<br>Blue", "2", "10", "20"]), "Mug, Blue | 2 | 10 | 20"],
  [
    table(ITEMS, ["Mug<br>Blue<br>Large<br>Boxed", "2", "10"], ["Cup", "1", "5"]),
    "Item | Qty | Price\n\nMug\nBlue\nLarge\nBoxed\nQty: 2 | Price: 10\n\nCup | 1 | 5",
  ],
  [
    section(["Item"], ["Qty"], ["Price"]) + section(["Mug", "Blue"], ["2"], ["10"]),
    "Item | Qty | Price\nMug, Blue | 2 | 10",
  ],
  [table(["Tax", "&nbsp;", "4"], ["Shipping", "", "Free"]), "Tax: 4\nShipping: Free"],
  [table(["Name:", "Sam"], ["Plan", "Pro"]), "Name: Sam\nPlan | Pro"],
  [table(['<img alt="Mug">', "Mug", "9.00"]), "Mug: 9.00"],
  [
    table([link('<img alt="Blue mug">'), "Blue <b>Mug</b>", "9.00"]),
    "Blue Mug [https://example.com/]: 9.00",
  ],
  [
    table(["In", "Out", "Memo"], ["50", "", "Rent"], ["", "50", "Rent"]),
    "In | Out | Memo\nIn: 50 | Memo: Rent\nOut: 50 | Memo: Rent",
  ],
  [table(["50", "", "Rent"], ["", "50", "Rent"]), "50 | | Rent\n| 50 | Rent"],
  [table(["In", "Out"], ["50", ""], ["", "50"]), "In | Out\nIn: 50\nOut: 50"],
  [table(["May", "", ""], MONEY, ["", "", "50"]), "May\nMemo | In | Out\nOut: 50"],
  [
    table(["<th>Memo", "<th>Money<br>in", "<th>Money<br>out"], TRANSFERS[1]),
    "Memo | Money in | Money out\nTransfer | Money out: 50.00",
  ],
  [
    table(MONEY, ["Rent<br>Fee", "1<br>2", ""], ["Rent<br>Fee", "", "1<br>2"]),
    "Memo | In | Out\nRent | In: 1\nFee | In: 2\nRent | Out: 1\nFee | Out: 2",
  ],
  [table(["Subtotal<br>Tax<br>Total", "40<br><br>44"]), "Subtotal: 40\nTax\nTotal: 44"],
  [table([`${link("Mug")}<br>Cup`, "4<br>5"]), "Mug [https://example.com/]: 4\nCup: 5"],
  [table(["قهوة", "٥٠ ر.س"]), "قهوة: ٥٠ ر.س"],
  [table(["日付", "2026年5月1日"]), "日付: 2026年5月1日"],
  [table(["Storage", "15 gigabytes"]), "Storage: 15 gigabytes"],
  [table(["Net", "20"], ["VAT (20%)", "4"]), "Net: 20\nVAT (20%): 4"],
  [table(["Name", "Sam"], ["Seats", "5"], ["Plan", "Pro"]), "Name: Sam\nSeats: 5\nPlan: Pro"],
  [table(["Tel", "+1 555 0100"], ["Desk", "Sales"]), "Tel: +1 555 0100\nDesk: Sales"],
])("in the table of data %j, each figure keeps its column or its label", async (html, text) => {
  expect(await derived(html)).toBe(text);
});

test.each([
  [
    table(['<a href="#">Men</a>', '<a href="#">Top 10</a>'], ['<a href="#">Help</a>', "Us"]),
    "Men Top 10\nHelp Us",
  ],
  [table(['<img alt="Mug">', "Mugs"]), "Mug Mugs"],
  [`Hi${table([link("<img>"), link("Blog")])}`, "Hi\nBlog [https://example.com/]"],
  [table(["Example Shop", "© 2026"]), "Example Shop © 2026"],
  [table(["1.", "Sign up"], ["2.", "Pay"]), "1. Sign up\n2. Pay"],
  [table(["Order<br>10427", "Total<br>$44"]), "Order\n10427\n\nTotal\n$44"],
  [section(["Fast delivery"], ["Safe payment"]), "Fast delivery\n\nSafe payment"],
  [
    table(["Sam<br>Sales", "+1 555 0100<br>(555) 555-0101"]),
    "Sam\nSales\n\n+1 555 0100\n(555) 555-0101",
  ],
  [
    table(["Example Inc", '<a href="#">Help</a>'], ["Oslo", '<a href="#">Terms</a>']),
    "Example Inc Help\nOslo Terms",
  ],
  [table(["Help", "|", "Terms", "|", "2026"]), "Help | Terms | 2026"],
  [table([..."402917"]), "4 0 2 9 1 7"],
  [table(["•", "No ads"], ["•", "5 GB"]), "• No ads\n• 5 GB"],
  [table(["Mug<br>Blue", "<s>12</s><br>10"]), "Mug\nBlue\n\n~~12~~\n10"],
])("the layout %j gets no marks", async (html, text) => {
  expect(await derived(html)).toBe(text);
});

test.each([
  ['<a href="mailto:{{v}}">Reply</a>', "o'brien@example.com", "Reply [o'brien@example.com]"],
  ['<a href="mailto:{{v}}">{{v}}</a>', "jörg@example.com", "jörg@example.com"],
  ['<a href="tel:{{v}}">{{v}}</a>', "+1 555 0100", "+1 555 0100"],
  ['<a href="mailto:a%0Ab@example.com">{{v}}</a>', "Reply", "Reply [a%0Ab@example.com]"],
  ['Hi <a href="https://example.com/">{{v}}</a>', "", "Hi"],
  ['Hi <a href="https://example.com/"> <b>{{v}}</b> </a>', "", "Hi"],
])("the link %s with %j reads %j", async (source, v, text) => {
  expect((await judge(bodiless().htmlTemplate(source), { v })).text).toBe(text);
});

const WRAPPERS = [
  "<b>",
  "<p>",
  "<pre>",
  "<del>",
  "<li>",
  '<a href="https://example.com/">',
  '<a href="mailto:{{a}}">',
  '<div style="display:flex">',
  '<div style="display:flex;flex-direction:column">',
  '<div style="display:inline-block">',
  '<div style="font-size:0">',
  '<div style="height:20px">',
  '<div style="line-height:20px;padding:10px">',
  '<span style="visibility:hidden">',
];
const LEAF = pick(
  '{{a}}|{{a}}|{{b}}|{{c}}|{{lines b}}|{{{c}}}|Mug|4.00| |&nbsp;|<br>|<!-- -->|<img alt="{{a}}">|<img>',
);
const { content: TEMPLATE } = fc.letrec((tie) => ({
  content: joined(fc.oneof({ maxDepth: 3 }, LEAF, LEAF, tie("wrapped"), tie("table")), {
    maxLength: 3,
  }),
  wrapped: fc
    .tuple(fc.constantFrom(...WRAPPERS), tie("content"))
    .map(([tag, content]) => `${tag}${content}</${/\w+/.exec(tag)[0]}>`),
  table: fc
    .array(fc.array(fc.oneof(LEAF, tie("content")), { maxLength: 3 }), { maxLength: 2 })
    .map((rows) =>
      table(...rows).replace(
        /<\/table>$/,
        `{{#each list}}${row(["{{a}}", "{{b}}", "{{lines c}}"])}{{/each}}</table>`,
      ),
    ),
}));
const VALUE = pick(`||| |\xa0|Mug|2|$4.00|Tax\nTotal|4\n44|\n|&nbsp;|${"long ".repeat(20)}`);
const FIELDS = { a: VALUE, b: VALUE, c: VALUE };
const DATA = fc.record({ ...FIELDS, list: fc.array(fc.record(FIELDS), { maxLength: 2 }) });

test("a template gives the same text as its merged HTML, whichever values are empty or long", async () => {
  await check(
    fc.asyncProperty(
      TEMPLATE,
      fc.array(DATA, { minLength: 3, maxLength: 3 }),
      async (body, all) => {
        const template = bodiless().htmlTemplate(`<body>a${body}z`).freeze();
        for (const data of all) {
          const { html, text } = await judge(template, data);
          expect(text).toBe(await derived(html));
        }
      },
    ),
    200,
  );
});
