/// <reference types="node" preserve="true" />
export {
  MailQueue,
  type Enqueued,
  type EnqueueOptions,
  type FailedMail,
  type QueueCounts,
} from "./mail-queue";
export type { MailQueueOptions } from "./settings";
