import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runOffline } from "../offline";
import { ROOT } from "../run";

const PREFERENCES = {
  "mail.account.account1.identities": "id1",
  "mail.account.account1.server": "server1",
  "mail.accountmanager.accounts": "account1",
  "mail.accountmanager.defaultaccount": "account1",
  "mail.accountmanager.localfoldersserver": "server1",
  "mail.server.server1.hostname": "Local Folders",
  "mail.server.server1.type": "none",
  "mail.server.server1.userName": "nobody",
  "mail.identity.id1.useremail": "sam@example.com",
  "mail.identity.id1.valid": true,
  "mail.shell.checkDefaultClient": false,
  "mail.spotlight.firstRunDone": true,
  "mailnews.start_page.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "toolkit.telemetry.enabled": false,
  // An invitation has buttons only if there is a calendar to put it in.
  "calendar.registry.home.type": "storage",
  "calendar.registry.home.uri": "moz-storage-calendar://",
  "calendar.registry.home.name": "Home",
  "calendar.registry.home.imip.identity.key": "id1",
  "calendar.timezone.local": "UTC",
};

/**
 * Opens the mails in a real Thunderbird, and gives what it shows of each, by name. A mail with "dark"
 * in its name is shown in the dark theme, and one with "phone" in a pane of 360 pixels. The
 * screenshots stay in out/thunderbird/<suite>/. `prepare` may add to the profile's folder.
 */
export async function openInThunderbird(suite, mails, prepare?) {
  const folder = join(ROOT, "out/thunderbird", suite);
  const profile = join(folder, "profile");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(profile, { recursive: true });
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  writeFileSync(join(profile, "user.js"), lines.join(""));
  await prepare?.(profile);
  for (const [name, raw] of Object.entries(mails)) writeFileSync(join(folder, `${name}.eml`), raw);
  try {
    return JSON.parse(await runOffline(process.execPath, join(__dirname, "driver.mjs"), folder));
  } finally {
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  }
}
