/// <reference types="node" preserve="true" />
export { MailQueue, type Enqueued } from "./mail-queue";
export type { MailQueueOptions } from "./settings";
export type { FailedMail, PendingMail, QueuedMail } from "./status";
export type { QueueCounts, QueueHealth } from "./stored-mails";
export type { EnqueueOptions } from "./new-job";
