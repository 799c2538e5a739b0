import { Duplex } from "node:stream";
import { seededRandom } from "./scenario";

const DROP = "drop";
const SILENCE = "silence";
const BREAKS = [DROP, SILENCE, "421 Closing"];
const RANDOM_FAILURES = {
  GREETING: BREAKS,
  EHLO: BREAKS,
  AUTH: [...BREAKS, "454 Try later"],
  RSET: BREAKS,
  MAIL: [...BREAKS, "451 Later", "451 Later", "550 No"],
  RCPT: [...BREAKS, "450 Later", "452 4.5.3 Too many recipients", "550 Unknown"],
  DATA: [...BREAKS, "451 Later"],
  END: [...BREAKS, "451 Later", "554 Spam"],
};
const OPENING = ["GREETING", "EHLO", "AUTH"];
const USUAL = { GREETING: "220 Ready", AUTH: "235 Welcome", DATA: "354 Go on", QUIT: "221 Bye" };

const pick = (random, choices) => choices[Math.floor(random() * choices.length)];

/** An SMTP server that behaves as its plan says, and keeps a record by which a sender can be judged. */
export class SimulatedServer {
  /** An entry for each copy of a mail that a recipient got. */
  kept = [];
  /** The ids of mails that have met a failure of their own, with how often. */
  ownFailures = new Map();
  /** The times at which it answered a mail. */
  answers = [];
  lastTroubleAt = -Infinity;
  logins = 0;
  refusedLogins = 0;
  /** Sessions that it ended or spoiled, each of which a sender may replace. */
  sessionsEnded = 0;
  sessions = new Set();
  /** The client's ends of the connections that `connect` made. */
  sockets = [];
  #cappedMails = new Set();
  #connections = 0;
  #rolls = new Map();
  #startedAt = performance.now();

  constructor(plan) {
    this.plan = plan;
  }

  get outage() {
    const { outage } = this.plan;
    const now = performance.now() - this.#startedAt;
    return outage && now >= outage.start && now < outage.end ? outage.kind : undefined;
  }

  /** Whether a client has a session that would carry a mail. */
  get hasWorkingSession() {
    return !this.outage && [...this.sessions].some((session) => session.isWorking);
  }

  /** For a Sender's `connect`. */
  async connect() {
    const { outage } = this;
    if (outage === "CONNECT" || outage === "refuses") this.lastTroubleAt = performance.now();
    if (outage === "CONNECT") return new Promise(() => undefined);
    if (outage === "refuses") throw new Error("connect ECONNREFUSED");
    const socket = new Duplex({
      read: () => undefined,
      write: (chunk, _encoding, done) => done(void session.receive(chunk)),
    });
    const session = this.#open({
      write: (text) => socket.push(text),
      end: () => socket.push(null),
    });
    this.sockets.push(socket.on("close", session.close));
    return socket;
  }

  /** For a real socket. */
  accept(socket) {
    socket.on("error", () => undefined);
    if (this.outage === "refuses") return void socket.resetAndDestroy();
    const session = this.#open(socket);
    socket.on("data", session.receive).on("close", session.close);
  }

  #open(peer) {
    const session = { number: ++this.#connections, carried: 0, isOver: false, isWorking: false };
    const random = this.#randomFor(`session ${session.number}`);
    if (random() < this.plan.badSessionRate)
      session.bad = { step: pick(random, ["MAIL", "END"]), from: pick(random, [0, 2]) };
    this.sessions.add(session);
    const timers = new Set();
    let input = "";

    const answer = (steps) => {
      const replies = [];
      let isClosing = false;
      for (const [step, line] of steps) {
        if (session.isOver) break;
        const reply = this.#replyTo(session, step, line);
        isClosing = reply === DROP || /^[24]21/.test(reply);
        session.isOver = isClosing || reply === SILENCE;
        session.isWorking &&= !session.isOver;
        if (reply !== DROP && reply !== SILENCE) replies.push(`${reply}\r\n`);
      }
      if (replies.length === 0 && !isClosing) return;
      const timer = setTimeout(() => {
        timers.delete(timer);
        if (replies.length > 0) peer.write(replies.join(""));
        if (!isClosing) return;
        this.sessions.delete(session);
        peer.end();
      }, this.plan.latencyMs);
      timers.add(timer);
    };
    answer([["GREETING"]]);

    return {
      receive: (chunk) => {
        input += chunk.toString("latin1");
        const end = session.isInData ? "\r\n.\r\n" : "\r\n";
        if (!input.endsWith(end)) return;
        const lines = session.isInData ? ["END"] : input.trimEnd().split("\r\n");
        input = "";
        answer(lines.map((line) => [line.slice(0, 4).trim(), line]));
      },
      close: () => {
        this.sessions.delete(session);
        for (const timer of timers) clearTimeout(timer);
      },
    };
  }

  #replyTo(session, step, line) {
    const address = /<(.*)>/.exec(line)?.[1];
    if (step === "MAIL") session.mail = { id: parseInt(address.slice(1)), to: [], isOpen: false };
    const { mail } = session;
    if (step === "RCPT" && !mail.isOpen) return "503 Bad sequence";
    if (step === "DATA" && mail.to.length === 0) return "503 Bad sequence";

    const limit = this.#limitAt(session, step);
    const failure = limit ? undefined : this.#failureAt(session, step, address);
    const reply = limit ?? failure ?? USUAL[step] ?? "250 OK";
    const isGood = /^[23]/.test(reply);
    const isLost = reply === DROP || reply === SILENCE;

    if (step === "AUTH") this[isGood ? "logins" : "refusedLogins"]++;
    if (step === "END" && (isGood || (isLost && mail.id % 2 === 0))) this.kept.push(...mail.to);
    if (step === "END" && !isLost) this.answers.push(performance.now());
    if (step === "END") session.carried++;
    session.isInData = step === "DATA" && isGood;
    if (isGood) {
      if (step === "MAIL") mail.isOpen = true;
      if (step === "RCPT") mail.to.push(address);
      if (step === (this.plan.needsLogin ? "AUTH" : "EHLO"))
        session.isWorking = !session.bad && this.plan.connectionCapStep !== "MAIL";
      if (step === "END") session.isWorking = !session.bad;
      if (step !== "EHLO") return reply;
      return `250-test\r\n${this.plan.isPipelining ? "250-PIPELINING\r\n" : ""}250 AUTH PLAIN`;
    }

    const isOfMail = !OPENING.includes(step) && step !== "RSET";
    if (isOfMail && !isLost) this.answers.push(performance.now());
    // A session that has refused a whole mail before is the pool's failure, not this mail's.
    const isOwn = failure && isOfMail && !session.hasRefused;
    if (isOwn || (reply === this.plan.mailCapReply && this.#isCappedAgain(mail.id)))
      this.ownFailures.set(mail.id, (this.ownFailures.get(mail.id) ?? 0) + 1);
    if (!isOfMail || reply === SILENCE || session.isOneTooMany)
      this.lastTroubleAt = performance.now();
    if (step !== "RCPT" || isLost || reply.startsWith("421")) {
      session.hasRefused = true;
      session.isWorking = false;
      this.sessionsEnded++;
    }
    return reply;
  }

  /** A worn session costs nothing once. A second counts, if the pool has had trouble opening new ones. */
  #isCappedAgain(id) {
    const isAgain = this.#cappedMails.has(id);
    this.#cappedMails.add(id);
    return isAgain && performance.now() - this.lastTroubleAt < 20_000;
  }

  /** A refusal that a sender can get around. */
  #limitAt(session, step) {
    const { plan } = this;
    if (step === plan.connectionCapStep && !session.isCounted) {
      const counted = [...this.sessions].filter(({ isCounted }) => isCounted).length;
      session.isOneTooMany = counted >= (plan.maxConnections ?? Infinity);
      if (session.isOneTooMany) return "421 Too many connections";
      session.isCounted = true;
    }
    if (step === "AUTH") {
      const nth = this.logins + this.refusedLogins + 1;
      if (plan.hasOtherPassword || nth === plan.refusedLogin) return "535 Wrong password";
      if (this.logins >= plan.maxLogins) return "454 4.7.0 Too many login attempts";
    }
    if (step === "MAIL" && session.carried >= plan.maxMails) return plan.mailCapReply;
    if (step === "RCPT" && session.mail.to.length >= plan.maxRecipients)
      return "452 4.5.3 Too many recipients";
    return undefined;
  }

  #failureAt(session, step, address = "") {
    const { outage } = this;
    if (step === "QUIT") return undefined;
    if (outage === step || outage === "CONNECT") return SILENCE;
    if (outage === "421") return "421 Shutting down";
    if (outage === "drops" || outage === "refuses") return DROP;
    if (step === session.bad?.step && session.carried >= session.bad.from) return "451 No filter";
    const subject = OPENING.includes(step) ? `session ${session.number}` : session.mail?.id;
    const random = this.#randomFor(`${subject} ${step} ${address}`);
    return random() < this.plan.failureRate ? pick(random, RANDOM_FAILURES[step]) : undefined;
  }

  /** Chance depends on what is asked and how often, not on the order, so two senders meet the same failures. */
  #randomFor(question) {
    const nth = (this.#rolls.get(question) ?? 0) + 1;
    this.#rolls.set(question, nth);
    let hash = this.plan.seed;
    for (const letter of `${question} ${nth}`) hash = (hash * 131 + letter.charCodeAt(0)) | 0;
    return seededRandom(hash);
  }
}
