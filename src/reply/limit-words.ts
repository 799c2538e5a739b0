// The words in which servers report their limits. Few servers have a code for them.

export const CONNECTION_LIMIT =
  /(?:too many|max(?:imum)?(?: number of)?) (?:\w+ ){0,2}(?:connections|sessions)|concurrent (?:connection|session)|thread limit|connection (?:count )?limit/i;

/** A limit on the mails or recipients in one connection. */
export const SESSION_LIMIT =
  /(?:messages|mails|recipients|transactions) (?:\w+ )?(?:(?:in|for|on) (?:this|one|a single)|per) (?:smtp )?(?:session|connection)/i;

/** A limit on the recipients of one transaction. Some servers take only one domain in each. */
export const RECIPIENT_LIMIT =
  /(?:too many|max(?:imum)?(?: number of)?) (?:recipients|rcpts?)|recipients? limit|domains per transaction/i;

/** A limit on what the sender's account may send in an hour or a day. */
export const SENDING_LIMIT =
  /(?:daily|hourly) (?:user |message |sending |relay |smtp ){0,3}(?:limit|quota)|sending (?:limit|quota)|submissionquota|(?:messages|e?mails|recipients) per (?:hour|day)/i;
