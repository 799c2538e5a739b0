import type { Gap } from "./instructions";

/** A stretch of text on one line. */
export interface Word {
  readonly text: string;
  /** The marks and link targets that are put around it. */
  opening: string;
  closing: string;
  /** What stands before it. */
  gap: Gap;
  /** What its line begins with, if it is the first there. */
  indent: string;
  /** The markers of the items and quotes that begin with it. */
  markers: string;
  /** Whether a link ends with it. */
  isLink: boolean;
  /** A stand-in is an image's alt text or a bare link target. It is left out if it is repeated. */
  role: "text" | "stand-in" | "left out";
}
