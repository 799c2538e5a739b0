// Receipts for many customers, each in their own language and time zone. One bad address stops
// nothing.
import sample from "../../templates/receipt/sample.json";
import { product, run } from "../shop";

// Any iterable serves, such as a database cursor: items are pulled as sends finish.
const customers = [
  { name: "Sam", email: "sam@example.com", locale: "en-US", timeZone: "America/Los_Angeles" },
  { name: "Jörg", email: "joerg@example.org", locale: "de-AT", timeZone: "Europe/Vienna" },
  { name: "Kim", email: "kim@example", locale: "en-GB", timeZone: "Europe/London" },
  { name: "Léa", email: "lea@example.net", locale: "de-CH", timeZone: "Europe/Zurich" },
];

run(async ({ sender, templates }) => {
  const items = customers.map(({ name, email, locale, timeZone }, index) => ({
    message: templates.message("receipt", { locale, timeZone }).to({ name, address: email }),
    data: {
      product,
      name,
      order: { ...sample.order, number: `A-${index + 1}`, date: new Date("2026-03-14T02:00:00Z") },
    },
  }));
  for await (const result of sender.sendMany(items, { concurrency: 2 })) {
    console.log(
      customers[result.index]?.email,
      result.ok ? "sent" : `failed: ${result.error.message}`,
    );
  }
});
