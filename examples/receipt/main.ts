// A receipt with its invoice attached, and a copy for the books.
import sample from "../../templates/receipt/sample.json";
import { product, run, type Order } from "../shop";
import { invoicePdf } from "./invoice-pdf";

const order: Order = sample.order;

run(async ({ sender, templates }) => {
  const lines = order.items.map(
    ({ quantity, name, amount }) => `${quantity} x ${name}: ${amount.toFixed(2)}`,
  );
  const content = invoicePdf([
    `Invoice ${order.number}`,
    "",
    ...lines,
    "",
    `Total: ${order.total.toFixed(2)} ${order.currency}`,
  ]);
  const message = templates
    .message("receipt")
    .to("Zoë Roe <zoe@example.org>")
    .bcc("books@example.com")
    .attach({ filename: `invoice-${order.number}.pdf`, content });
  console.log(await sender.send(message, { product, name: "Zoë", order }));
});
