import { createHmac } from "node:crypto";
import type { Reply } from "../../../reply/reply";
import { MASK, type Secrets } from "../../secrets";
import type { Wire } from "../wire";

// RFC 5321 §4.5.3.1.4, less the line end.
const MAX_COMMAND_LENGTH = 510;

/**
 * Runs one AUTH, and gives the server's last reply. `secret` is a password, or a token for XOAUTH2.
 */
export async function authenticate(
  wire: Wire,
  secrets: Secrets,
  method: string,
  user: string,
  secret: string,
): Promise<Reply> {
  const encode = (text: string): string => {
    const encoded = Buffer.from(text).toString("base64");
    secrets.addEncoded(encoded);
    return encoded;
  };
  /** Answers each challenge in turn, for as long as the server asks. */
  const answerChallenges = async (
    ...answers: ((challenge: string) => string)[]
  ): Promise<Reply> => {
    let reply = await wire.ask(`AUTH ${method}`);
    // A success with no credentials sent is no login.
    if (reply.code < 300) return { ...reply, code: 535 };
    for (const answer of answers)
      if (reply.code === 334) reply = await wire.ask(encode(answer(reply.text.slice(4))), MASK);
    return reply;
  };
  /** Sends the credentials on the AUTH line itself (RFC 4954 §4), if they fit there. */
  const sendInitialResponse = async (response: string): Promise<Reply> => {
    const command = `AUTH ${method} ${encode(response)}`;
    const onOneLine = (): Promise<Reply> => wire.ask(command, `AUTH ${method} ${MASK}`);
    if (command.length <= MAX_COMMAND_LENGTH) return onOneLine();
    // Servers that take tokens expect a long line, though a few find it too long.
    if (method === "XOAUTH2") {
      const reply = await onOneLine();
      return reply.code === 500 ? answerChallenges(() => response) : reply;
    }
    // RFC 4954 §4 wants a long response after the challenge, but some servers never send one.
    const reply = await wire.ask(`AUTH ${method}`);
    if (reply.code === 334) return wire.ask(encode(response), MASK);
    return reply.code >= 400 && reply.code < 500 ? reply : onOneLine();
  };
  const digest = (challenge: string): string =>
    createHmac("md5", secret).update(Buffer.from(challenge, "base64")).digest("hex");
  const dialogues: Record<string, () => Promise<Reply>> = {
    PLAIN: () => sendInitialResponse(`\0${user}\0${secret}`),
    XOAUTH2: () => sendInitialResponse(`user=${user}\x01auth=Bearer ${secret}\x01\x01`),
    LOGIN: () =>
      answerChallenges(
        () => user,
        () => secret,
      ),
    "CRAM-MD5": () => answerChallenges((challenge) => `${user} ${digest(challenge)}`),
  };

  wire.secrets = secrets;
  wire.isLoggingIn = true;
  try {
    const reply = await (dialogues[method] as () => Promise<Reply>)();
    // XOAUTH2 gives its reason as one more challenge, and the refusal only after an empty answer.
    const last = reply.code === 334 ? await wire.ask("") : reply;
    return last.code === 334 ? { ...last, code: 535, text: secrets.mask(last.text) } : last;
  } finally {
    wire.isLoggingIn = false;
  }
}
