/// <reference types="node" preserve="true" />
export type { Expected, SentMail } from "./assertions";
export { MemoryTransport, type Failure } from "./memory-transport";
export {
  startTestServer,
  type ReceivedMail,
  type TestServer,
  type TestServerOptions,
} from "./test-server";
