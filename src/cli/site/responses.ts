import type { OutgoingHttpHeaders } from "node:http";
import { hexEscape } from "../../encoding/text";

export interface HttpResponse {
  readonly status?: number;
  readonly type: string;
  readonly body: string | Buffer;
  readonly headers?: OutgoingHttpHeaders;
}

export function asText(status: number, body: string): HttpResponse {
  return { status, type: "text/plain", body };
}

export function asJson(value: unknown): HttpResponse {
  return { type: "application/json", body: JSON.stringify(value) };
}

export function download(body: Buffer, filename: string, type: string): HttpResponse {
  const name = filename
    .slice(-200)
    .toWellFormed()
    .replace(/[^\w.-]+/g, (found) => hexEscape(found, "%"));
  return { type, body, headers: { "Content-Disposition": `attachment; filename*=UTF-8''${name}` } };
}
