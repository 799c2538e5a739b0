import { isUtf8 } from "node:buffer";
import type { Socket } from "node:net";
import { isPositive, readReply, type Reply } from "../../reply/reply";
import { MENTIONS_LOGIN, type Secrets } from "../secrets";
import type { TranscriptListener } from "../transcript";

const MAX_REPLY_BYTES = 1024 * 1024;

/**
 * Writes commands to one socket and reads its replies. After a failure, every wait rejects with the
 * first error.
 */
export class Wire {
  /**
   * Grows whenever bytes are sent or received. The session's watchdog polls it to detect silence.
   */
  traffic = 0;
  replyCount = 0;
  /** Masked in the transcript. While `isLoggingIn`, also in the replies themselves. */
  secrets: Secrets | undefined;
  isLoggingIn = false;
  #socket: Socket;
  readonly #listener: TranscriptListener | undefined;
  #partialLine = "";
  /** The lines so far of a reply that has several. */
  #lines: string[] = [];
  #replyBytes = 0;
  readonly #replies: Reply[] = [];
  #nextReplyIndex = 0;
  /** How many replies are still expected. The first is the greeting. */
  #repliesDue = 1;
  #failure: { readonly error: unknown } | undefined;
  /** Ends the current wait, which then checks its condition again. There is one wait at a time. */
  #wake = (): void => undefined;
  #upgrade: (() => void) | undefined;

  constructor(socket: Socket, listener: TranscriptListener | undefined) {
    this.#socket = socket;
    this.#listener = listener;
    this.attach(socket);
  }

  get isOpen(): boolean {
    return !this.#failure && !this.hasReply && this.#socket.writable;
  }

  get hasReply(): boolean {
    return this.#nextReplyIndex < this.#replies.length;
  }

  /**
   * Continues on another socket, as after STARTTLS. All unread text is discarded (RFC 3207 §4.2):
   * it came unencrypted, so an attacker may have written it.
   */
  attach(socket: Socket): void {
    this.#socket = socket;
    this.#partialLine = "";
    this.#lines = [];
    this.#clearReplies();
    socket
      .on("data", this.#onData)
      .on("drain", this.#onDrain)
      .on("error", this.fail)
      .on("end", this.#onEnd)
      .on("close", this.#onEnd);
    socket.resume();
  }

  /** Gives up the socket, so that TLS can take it over. */
  detach(): Socket {
    return this.#socket
      .off("data", this.#onData)
      .off("drain", this.#onDrain)
      .off("end", this.#onEnd)
      .off("close", this.#onEnd);
  }

  /** Sends commands in one write. `shown` takes their place in the transcript. */
  send(commands: readonly string[], shown = commands): void {
    if (this.#failure) return;
    if (this.#listener) for (const line of shown) this.#listener("client", line);
    this.#repliesDue += commands.length;
    this.#socket.write(`${commands.join("\r\n")}\r\n`);
  }

  /** Notes in the transcript that a mail follows, and expects a reply to it. */
  announceData(size: number): void {
    this.#listener?.("client", `(the mail, ${size} bytes)`);
    // After a 354 that reply is expected already. A few servers answer DATA with 250 instead.
    if (this.#repliesDue === 0 && !this.hasReply) this.#repliesDue++;
  }

  /** Writes in one system call. After a failure it throws, and writes nothing. */
  write(chunks: readonly Buffer[]): void {
    if (this.#failure) throw this.#failure.error;
    this.#socket.cork();
    for (const chunk of chunks) this.#socket.write(chunk);
    this.#socket.uncork();
    this.traffic++;
  }

  /** Resolves when the socket takes more data, or the server has replied before the end of it. */
  async drained(): Promise<void> {
    while (this.#socket.writableNeedDrain && !this.hasReply) await this.#nextEvent();
  }

  async waitFor(socket: Socket, event: string): Promise<void> {
    let hasCome = false;
    socket.once(event, () => {
      hasCome = true;
      this.#wake();
    });
    while (!hasCome) await this.#nextEvent();
  }

  async next(): Promise<Reply> {
    while (!this.hasReply) await this.#nextEvent();
    const reply = this.#replies[this.#nextReplyIndex] as Reply;
    this.#nextReplyIndex++;
    if (!this.hasReply) this.#clearReplies();
    return reply;
  }

  ask(command: string, shown = command): Promise<Reply> {
    this.send([command], [shown]);
    return this.next();
  }

  /**
   * Sends STARTTLS, and calls `secure` inside the "data" event that brings a positive reply. One
   * tick later, workerd is reading from the socket again and can no longer switch it to TLS.
   */
  startTls(secure: () => void): Promise<Reply> {
    this.#upgrade = secure;
    return this.ask("STARTTLS");
  }

  /** Ends every wait. Replies that have come can still be read. */
  readonly fail = (error: unknown): void => {
    this.#failure ??= { error };
    this.#wake();
  };

  destroy(): void {
    this.#abort("it was closed");
  }

  #clearReplies(): void {
    this.#replies.length = 0;
    this.#nextReplyIndex = 0;
  }

  #abort(reason: string): void {
    this.fail(new Error(reason));
    this.#socket.destroy();
  }

  #nextEvent(): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  readonly #onDrain = (): void => {
    this.traffic++;
    this.#wake();
  };

  readonly #onEnd = (): void => {
    // A last refusal may lack its line end.
    if (/^[45]\d\d /.test(this.#partialLine)) this.#onData(Buffer.from("\n"));
    this.#abort("the server closed it");
  };

  readonly #onData = (chunk: Buffer): void => {
    if (this.#failure) return;
    this.traffic++;
    const lines = chunk.toString("latin1").split("\n");
    lines[0] = this.#partialLine + lines[0];
    this.#partialLine = lines.pop() as string;
    for (const line of lines) this.#addLine(line);
    if (this.#replyBytes + this.#partialLine.length > MAX_REPLY_BYTES)
      this.#abort("the server's reply has no end");
    if (!this.hasReply) return;
    if (this.#upgrade) this.#upgradeIfAccepted(this.#upgrade);
    this.#wake();
  };

  #upgradeIfAccepted(upgrade: () => void): void {
    this.#upgrade = undefined;
    const reply = this.#replies[this.#nextReplyIndex] as Reply;
    if (!isPositive(reply)) return;
    try {
      upgrade();
      // The upgrade has called `attach`, which discarded this reply with all the others.
      this.#replies.push(reply);
    } catch (error) {
      this.#clearReplies();
      this.fail(error);
    }
  }

  #addLine(bytes: string): void {
    this.#replyBytes += bytes.length + 1;
    const line = decodeLine(bytes).replace(/\r$/, "");
    if (line.trim() === "" || this.#failure) return;
    this.#lines.push(line);
    if (/^\d{3}-/.test(line)) return;
    const reply = readReply(this.#lines.join("\n"));
    this.#lines = [];
    this.#replyBytes = 0;
    this.#addReply(reply);
  }

  #addReply(reply: Reply): void {
    const mayEcho = this.isLoggingIn || (reply.code >= 400 && MENTIONS_LOGIN.test(reply.text));
    const needsMask = mayEcho || this.#listener !== undefined;
    const shown = (needsMask && this.secrets?.mask(reply.text, this.isLoggingIn)) || reply.text;
    if (this.#listener) for (const line of shown.split("\n")) this.#listener("server", line);
    // An unexpected reply, such as a 421 to an idle session, would be taken for the reply to the
    // next command.
    if (this.#repliesDue === 0) {
      this.#abort(`the server said out of turn: ${shown}`);
      return;
    }
    // After a 354 the server still owes its reply to the data, and may send that before the data
    // ends.
    if (reply.code !== 354) this.#repliesDue--;
    this.replyCount++;
    // A 334 is not masked, because the login needs its challenge unchanged.
    this.#replies.push(mayEcho && reply.code !== 334 ? { ...reply, text: shown } : reply);
  }
}

/**
 * A line comes with one character for each byte. It is read as UTF-8 if it is that, and else as
 * Latin-1.
 */
function decodeLine(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, "latin1");
  return isUtf8(bytes) ? bytes.toString() : latin1;
}
