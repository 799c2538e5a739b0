// OpenSSL as the judge of S/MIME.
import { execFileSync } from "node:child_process";
import { folderWith } from "./cleanup";
import { ROOT_CERT } from "./smime";

/** Runs openssl in a folder with these files, and gives its output. Throws with its words if it fails. */
export const openssl = (args, files, cwd = folderWith(files)) =>
  execFileSync("openssl", args.split(" "), { cwd, stdio: "pipe", maxBuffer: 1e8 });

/** The entity that was signed. Only the root is trusted, so the mail must bring the rest of the chain. */
export const verified = (mail) =>
  openssl("cms -verify -purpose smimesign -CAfile root -no-CApath -no-CAstore -in mail", {
    mail,
    root: ROOT_CERT,
  });

export const decrypted = (mail, { key, cert }) =>
  openssl("cms -decrypt -inkey key -recip cert -in mail", { mail, key, cert });
