// How servers tell of their limits. Few have a code for it, and no two use the same words.

export const CONNECTION_LIMIT =
  /(?:too many|max(?:imum)?(?: number of)?) (?:\w+ ){0,2}(?:connections|sessions)|concurrent (?:connection|session)|thread limit|connection (?:count )?limit/i;

/** Of mails or recipients, for as long as one connection lasts. */
export const SESSION_LIMIT =
  /(?:messages|mails|recipients|transactions) (?:\w+ )?(?:(?:in|for|on) (?:this|one|a single)|per) (?:smtp )?(?:session|connection)/i;

/** For one transaction. Some servers take only one domain's in each. */
export const RECIPIENT_LIMIT =
  /(?:too many|max(?:imum)?(?: number of)?) (?:recipients|rcpts?)|recipients? limit|domains per transaction/i;

/** Of the sender's account, for an hour or a day. */
export const SENDING_LIMIT =
  /(?:daily|hourly) (?:user |message |sending |relay |smtp ){0,3}(?:limit|quota)|sending (?:limit|quota)|submissionquota|(?:messages|e?mails|recipients) per (?:hour|day)/i;
