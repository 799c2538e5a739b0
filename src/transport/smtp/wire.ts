import { isUtf8 } from "node:buffer";
import type { Socket } from "node:net";
import { isPositive, readReply, type Reply } from "../../reply/reply";
import { MENTIONS_LOGIN, type Secrets } from "../secrets";
import type { TranscriptListener } from "../transcript";

const MAX_REPLY_BYTES = 1024 * 1024;

/** Commands out and replies in, over one socket. After a fault, every wait rejects with it. */
export class Wire {
  /** Grows whenever bytes move, for whoever times the silence. */
  traffic = 0;
  /** How many replies have come. */
  replyCount = 0;
  /** Masked in the transcript. While `isLoggingIn`, also in the replies themselves. */
  secrets: Secrets | undefined;
  isLoggingIn = false;
  #socket: Socket;
  readonly #listener: TranscriptListener | undefined;
  #partialLine = "";
  #lines: string[] = [];
  #replyBytes = 0;
  readonly #replies: Reply[] = [];
  #nextReplyIndex = 0;
  /** Replies that the server owes. The first is its greeting. */
  #repliesDue = 1;
  #failure: { readonly error: unknown } | undefined;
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

  /** Goes on over another socket, as after STARTTLS. Whatever came before that is forgotten (RFC 3207 §4.2). */
  attach(socket: Socket): void {
    this.#socket = socket;
    this.#partialLine = "";
    this.#lines = [];
    this.#replies.length = this.#nextReplyIndex = 0;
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
    for (const line of this.#listener ? shown : []) this.#listener?.("client", line);
    this.#repliesDue += commands.length;
    this.#socket.write(`${commands.join("\r\n")}\r\n`);
  }

  /** Says that a mail follows, which the server will answer. */
  announceData(size: number): void {
    this.#listener?.("client", `(the mail, ${size} bytes)`);
    if (this.#repliesDue === 0 && !this.hasReply) this.#repliesDue++;
  }

  /** Writes in one system call. Throws, and writes nothing, after a fault. */
  write(chunks: readonly Buffer[]): void {
    if (this.#failure) throw this.#failure.error;
    this.#socket.cork();
    for (const chunk of chunks) this.#socket.write(chunk);
    this.#socket.uncork();
    this.traffic++;
  }

  /** Resolves when the socket has room, or the server has spoken out of turn. */
  async drained(): Promise<void> {
    while (this.#socket.writableNeedDrain && !this.hasReply) await this.#nextEvent();
  }

  /** Waits for an event of the socket. */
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
    const reply = this.#replies[this.#nextReplyIndex++] as Reply;
    if (!this.hasReply) this.#replies.length = this.#nextReplyIndex = 0;
    return reply;
  }

  ask(command: string, shown = command): Promise<Reply> {
    this.send([command], [shown]);
    return this.next();
  }

  /** Sends STARTTLS, and calls `secure` in the very event that brings the consent: a tick later, workerd is reading again and cannot switch. */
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
    this.fail(new Error("it was closed"));
    this.#socket.destroy();
  }

  #nextEvent(): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    return new Promise((resolve) => (this.#wake = resolve));
  }

  readonly #onDrain = (): void => {
    this.traffic++;
    this.#wake();
  };

  readonly #onEnd = (): void => {
    // A last refusal may lack its line end.
    if (/^[45]\d\d /.test(this.#partialLine)) this.#onData(Buffer.from("\n"));
    this.fail(new Error("the server closed it"));
    this.#socket.destroy();
  };

  readonly #onData = (chunk: Buffer): void => {
    if (this.#failure) return;
    this.traffic++;
    const lines = chunk.toString("latin1").split("\n");
    lines[0] = this.#partialLine + lines[0];
    this.#partialLine = lines.pop() as string;
    for (const line of lines) this.#addLine(line);
    if (this.#replyBytes + this.#partialLine.length > MAX_REPLY_BYTES) {
      this.fail(new Error("the server's reply has no end"));
      this.#socket.destroy();
    }
    if (!this.hasReply) return;
    const [reply, upgrade] = [this.#replies[this.#nextReplyIndex] as Reply, this.#upgrade];
    this.#upgrade = undefined;
    if (upgrade && isPositive(reply)) {
      try {
        upgrade();
        this.#replies.push(reply);
      } catch (error) {
        this.#replies.length = 0;
        this.fail(error);
      }
    }
    this.#wake();
  };

  #addLine(bytes: string): void {
    this.#replyBytes += bytes.length + 1;
    const line = decodeLine(bytes).replace(/\r$/, "");
    if (line.trim() === "" || this.#failure) return;
    this.#lines.push(line);
    if (/^\d{3}-/.test(line)) return;
    const reply = readReply(this.#lines.join("\n"));
    [this.#lines, this.#replyBytes] = [[], 0];
    const mayEcho = this.isLoggingIn || (reply.code >= 400 && MENTIONS_LOGIN.test(reply.text));
    const needsMask = mayEcho || this.#listener !== undefined;
    const shown = (needsMask && this.secrets?.mask(reply.text, this.isLoggingIn)) || reply.text;
    for (const part of this.#listener ? shown.split("\n") : []) this.#listener?.("server", part);
    // A reply that nothing asked for, such as a farewell to an idle session, would be taken for the next one.
    if (this.#repliesDue === 0) {
      this.fail(new Error(`the server said out of turn: ${shown}`));
      this.#socket.destroy();
      return;
    }
    // After its invitation a server owes its verdict on the data, and may give it at once.
    if (reply.code !== 354) this.#repliesDue--;
    this.replyCount++;
    // A challenge is needed as it is.
    this.#replies.push(mayEcho && reply.code !== 334 ? { ...reply, text: shown } : reply);
  }
}

/** A line comes with one character for each byte. It is read as UTF-8 if it is that, and else as Latin-1. */
function decodeLine(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, "latin1");
  return isUtf8(bytes) ? bytes.toString() : latin1;
}
