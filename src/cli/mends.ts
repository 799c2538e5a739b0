/** The library's errors name its settings and methods. These say the same in the command's terms. */
const MENDS: readonly (readonly [RegExp, string])[] = [
  [/set tlsOptions\.ca/, "set NODE_EXTRA_CA_CERTS to its file"],
  [/Check the credentials in auth/, "Check the credentials in the URL"],
  [/Set auth\./, "Put user:password@ in the URL."],
  [/leave out auth/, "take the login out of the URL"],
  [/Use tls: "starttls", or port 465/, "Use an smtp: URL, or port 465"],
  [/Use tls: "implicit" or an smtps: URL/, "Use an smtps: URL"],
  [/(?<=or |Use )tls: "(\w+)"/, "?tls=$1 in the URL"],
  [/Set clientName/, "Set ?clientName= in the URL"],
  [/, or (?:raise (?:the )?timeouts[\w.]*?|add fallbacks)\.$/, "."],
  [/Add it with helpers\(\)/, "Pass your helpers with --config"],
  [/with partials\(\), or as/, "as"],
  [/Pass each address by itself.*/, "Give --to once for each address."],
  [/Set one with subject\(\)/, "Add a subject.hbs"],
  [/embed\(\) the image/, "put the image in the template's folder"],
];

export function inCommandTerms(message: string): string {
  return MENDS.reduce((text, [pattern, mend]) => text.replace(pattern, mend), message);
}
