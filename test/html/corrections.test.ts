import { bodiless, judge, note } from "../support/judges";

const ways = {
  literal: (html) => judge(bodiless().html(html)),
  function: (html) => judge(bodiless().html(() => html)),
  template: (html) => judge(bodiless().htmlTemplate(`${html}{{a}}`), { a: "" }),
  "triple braces": (html) => judge(bodiless().htmlTemplate("{{{html}}}"), { html }),
  part: (content) => judge(note().part({ contentType: "text/html", content })),
};

describe.each(Object.entries(ways))("HTML from a %s", (way, send) => {
  // Handlebars does not parse a NUL in a template's own text.
  if (way !== "template") {
    test.each([
      ["<p>ご注文\0\0ありがとう</p>", "<p>ご注文ありがとう</p>"],
      ['<p title="a\0b">\0a\0b\0</p>', '<p title="ab">ab</p>'],
      ['<a href="https://example.com/注\0文">a</a>', '<a href="https://example.com/注文">a</a>'],
      ['<a href="java\0script:a">a</a>', '<a href="java\ufffdscript:a">a</a>'],
      ["a<\0b>", "a<\ufffdb>"],
      ["<!--[if mso]>-\0->a<![endif]-->", "<!--[if mso]>-\ufffd->a<![endif]-->"],
    ])("loses the NULs of %j that cannot change its markup", async (html, sent) => {
      expect((await send(html)).html).toBe(sent);
    });
  }

  test.each([
    "<meta charset=windows-1252>",
    '<META CHARSET="windows-1252"/>',
    '<meta http-equiv=Content-Type content="text/html; charset=windows-1252">',
    "<meta content='text/html;charset=windows-1252' http-equiv='content-type'>",
  ])("declares UTF-8 in place of %s", async (tag) => {
    const rest = '<meta name="description" content="Use charset=latin1"><p>charset=latin1 é</p>';
    expect((await send(tag + rest)).html).toBe(tag.replace("windows-1252", "utf-8") + rest);
  });
});

test("a NUL is in neither the HTML nor the text that is derived from it", async () => {
  const mail = await judge(bodiless().htmlTemplate("<p>{{a}}</p>").inlineCss(), {
    a: "a\0b文\0あ",
  });
  expect([mail.html, mail.text.trim()]).toEqual(["<p>ab文あ</p>", "ab文あ"]);
});

test.each([
  ["{{a}}", "java\0script:alert(1)"],
  ["https://example.com{{a}}", "\0é.example.org/"],
  ["https://{{a}}.example.com/", "example.org\0／"],
])("a NUL does not take %s past the check of its link", async (href, a) => {
  const message = bodiless().htmlTemplate(`<a href="${href}">a</a>`);
  const html = await judge(message, { a }).then(
    (mail) => mail.html,
    () => "",
  );
  expect(html).not.toContain(a.replace("\0", ""));
});
