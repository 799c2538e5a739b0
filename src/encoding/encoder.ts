import { Transform } from "node:stream";
import { messageError } from "../errors";
import { LIMITS } from "../base/limits";

/** Turns chunks of bytes into others. The output is the same wherever the chunks split. */
export interface Encoder {
  write(chunk: Buffer): Buffer;
  /** Gives what was held back. */
  end(): Buffer;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A Buffer over the same memory, or the UTF-8 of a string. */
export function asBuffer(input: string | Uint8Array): Buffer {
  return typeof input === "string"
    ? Buffer.from(input)
    : Buffer.from(input.buffer, input.byteOffset, input.byteLength);
}

/** Puts held-back bytes in front of the next chunk. */
export function prepend(held: Buffer, chunk: Buffer): Buffer {
  return held.length === 0 ? chunk : Buffer.concat([held, chunk]);
}

export function encodeWhole(encoder: Encoder, bytes: Buffer): Buffer {
  return Buffer.concat([encoder.write(bytes), encoder.end()]);
}

export async function* encodeChunks(
  encoder: Encoder,
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield encoder.write(chunk);
  yield encoder.end();
}

export function encoderStream(encoder: Encoder): Transform {
  return new Transform({
    transform: (chunk: Buffer, _encoding, done) => done(null, encoder.write(chunk)),
    flush: (done) => done(null, encoder.end()),
  });
}

/** Throws if the input is too large for an encoder that returns one string. */
export function assertFitsString({ length }: string | Uint8Array): void {
  if (length > LIMITS.textLength)
    throw messageError(
      "content",
      `The input is past the limit of ${LIMITS.textLength} characters or bytes. Use the encoder's stream.`,
    );
}
