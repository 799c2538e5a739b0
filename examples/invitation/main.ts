// An invitation that mail clients show with Accept and Decline.
import { randomUUID } from "node:crypto";
import { Message } from "postwright";
import { run } from "../shop";

const guest = "sam@example.org";
const start = new Date(Date.now() + 7 * 86_400_000);
start.setUTCHours(16, 0, 0, 0);
const stamp = (date: Date): string => date.toISOString().replace(/[-:]|\.\d+/g, "");

run(async ({ sender }) => {
  const ics = [
    "BEGIN:VCALENDAR",
    "VERSION:2.0",
    "PRODID:-//Example Shop//Events//EN",
    "METHOD:REQUEST",
    "BEGIN:VEVENT",
    `UID:${randomUUID()}@example.com`,
    `DTSTAMP:${stamp(new Date())}`,
    `DTSTART:${stamp(start)}`,
    "DURATION:PT1H",
    "SUMMARY:Tea tasting",
    `ORGANIZER:mailto:${sender.from?.address}`,
    `ATTENDEE;RSVP=TRUE:mailto:${guest}`,
    "END:VEVENT",
    "END:VCALENDAR",
    "",
  ].join("\r\n");
  const message = new Message()
    .to(guest)
    .locale("en-GB", { timeZone: "Europe/Berlin" })
    .subjectTemplate("Tea tasting on {{date start}}")
    .htmlTemplate(
      '<p>Join us on {{date start dateStyle="full" timeStyle="short"}}, Berlin time.</p>',
    )
    .calendar(ics);
  console.log(await sender.send(message, { start }));
});
