import type { Reason } from "../errors";
import { CONNECTION_LIMIT, RECIPIENT_LIMIT, SENDING_LIMIT, SESSION_LIMIT } from "./limit-words";

/**
 * Each row is a reason and the phrases that give it. The first row that matches decides. Phrases
 * are tested on the result of `wordsOf`, where "@" is an address and "@@" is a host or a link.
 */
export type Phrases = readonly (readonly [Reason, ...RegExp[]])[];

/**
 * Problems with the sender. They are tested before all else, because they can sound like a dead
 * recipient: "Sender address rejected: User unknown".
 */
export const SENDER_PHRASES: Phrases = [
  [
    "authentication",
    /\b(?:spf|dkim|dmarc|ptr|rdns|fcrdns)\b|unauthenticated|sender policy framework/,
    /reverse[- ](?:dns|lookup|host|name|mapping)|ip name (?:lookup|possibly)|cannot find your (?:reverse )?host/,
    /mismatches client ip|(?:is )?not allowed to send mail from|authentication (?:checks|information)/,
  ],
  [
    "blocked",
    /\b(?:sender|sending|from:?|originator|return[- ]path|helo|ehlo)(?:'s)? (?:e-?mail |address |domain |host |name |command |@@? ){0,3}(?:is |was |has been )?(?:rejected|invalid|unknown|denied|refused|blocked|not (?:found|allowed|valid|exist)|does ?n[o']t (?:exist|resolve)|must|verif)/,
    /\b(?:invalid|unknown|bad|unrouteable|unroutable|unverified|unresolvable|unauthorized|non-?existent) (?:envelope |mail )?(?:sender|from\b|helo|ehlo|return)/,
    /\b(?:sender|sending|reply-to|outgoing mail)(?:'s)? (?:account|mailbox|domain|address|from)\b|(?:for|from this) sender\b|sender has no\b|in (?:the )?from\b|mail from you\b/,
    /\b(?:your (?:account|domain|e-?mail address|address)|ip address) (?:is|has|was|does)\b|verification failed for|authenticate first|invalid (?:host ?name|dns mx)/,
    /(?:domain|address) of (?:the )?sender|verify (?:the )?sender|client host rejected|send mail as|(?:emetteur|expediteur) invalide/,
  ],
];

/** Phrases that are exact enough to outweigh a status. */
export const PHRASES: Phrases = [
  [
    "temporary",
    /insufficient (?:system|disk) (?:storage|space)|(?:disk|system|spool) (?:is )?full|no space left|locked by another|mailbox (?:is )?(?:locked|busy)/,
  ],
  [
    "mailbox-full",
    /(?:box|folder|maildir|account|storage)(?: @)? (?:is |was )?(?:\w+ )?full|full mailbox|over ?(?:the |its |their |disk )?(?:allowed )?quota/,
    /(?<!sending |relay |daily |hourly )quota (?:\w+ ){0,2}(?:exceed|full|reached|violation)|exceed\w* (?:\w+ ){0,3}(?<!sending )(?:quota|storage)|(?<!submission)quotaexceeded/,
    /out of storage|disk (?:usage|quota)|(?:mailbox|inbox) (?:\w+ ){0,2}exceed|not enough (?:storage|space)|insufficient storage|too many messages in(?! (?:this|one|a single) (?:smtp )?(?:session|connection))/,
    /boite (?:\w+ ){0,3}pleine|postfach (?:ist )?voll|メールボックスが(?:一杯|いっぱい)|переполнен/,
  ],
  [
    "too-large",
    /(?:message|mail|file|size|attachment) (?:\w+ ){0,2}too (?:large|big)|(?:message|mail) (?:file )?(?:size|length) (?:\w+ ){0,2}(?:exceed|more than)/,
    /exceed\w* (?:\S+ ){0,4}size|size limit|larger than (?:\w+ ){0,3}(?:limit|allowed|maximum)/,
  ],
  [
    "rate-limited",
    /\brate[- ]?limit|at a rate|(?:unusual|sending) rate|too (?:quickly|fast|frequent)|throttl|frequency (?:is )?limit/,
    /too many (?:\w+ ){0,2}(?:messages|mails|emails|recipients|requests)|trop de connexions/,
    /(?:sending|relay|daily|hourly|connection|message count) (?:\w+ )?(?:limit|quota)|(?:messages|emails|mails) per (?:hour|day|minute)/,
    CONNECTION_LIMIT,
    SESSION_LIMIT,
    RECIPIENT_LIMIT,
    SENDING_LIMIT,
  ],
  [
    "disabled-mailbox",
    /\b(?:account|mailbox|user|recipient|address)(?: @)? (?:that you tried to reach )?(?:is |was |has |been |currently |now |temporar\w+ ){0,4}(?:disabled|suspended|inactive|deactivated|locked|frozen|closed|discontinued|not active|no longer active)/,
    /\b(?:disabled|inactive|suspended|deactivated|expired) (?:recipient|user|mailbox|account)|(?:mailbox|recipient account) (?:is |has )?(?:blocked|expired)|due to inactivity/,
  ],
  [
    "blocked",
    /\bspam|\bu[bc]e\b|unsolicited|\bvirus|malware|phish|\bjunk\b|reputation|complaints/,
    /(?:black|block|deny)[- ]?list|\b(?:dnsbl|rbl|banned)\b|\bblocked\b|\blisted (?:at|on|by)\b|\(bl\)/,
    /\bpolic(?:y|ies)\b|security (?:issue|reason|risk)|content (?:\w+ )?(?:rejected|filter)|recipient preferences|protocol (?:violation|error)/,
    /\brelay(?:ing)? (?:\w+ ){0,2}(?:denied|not (?:permitted|allowed)|prohibited)|(?:not|unable to|n't) (?:\w+ ){0,2}relay|insecure mail relay|allowed rcpthosts/,
    /not (?:a )?member|(?:not|n't) (?:\w+ ){0,2}(?:permission|authori[sz]ed|allowed) to (?:post|send)|authentication (?:is )?required|google[- ]groups/,
  ],
  [
    "unknown-mailbox",
    /\b(?:user|recipient|mailbox|account|address|addressee|alias|user ?name|local[- ]part)(?: name| address)?(?: @)? (?:is |was )?(?:unknown|invalid|not (?:found|known|recogni[sz]ed|exist|listed|valid|registered))/,
    /\b(?:unknown|invalid|illegal|non-?existent|no such|not a valid|no valid|bad destination|unrecogni[sz]ed) (?:or illegal |local |e-?mail |final delivery |virtual )?(?:user|recipient|mailbox|account|address(?! error)|alias|local[- ]part|person)/,
    /\b(?:user|recipient|mailbox|account|address)(?: \S+){0,6} (?:does ?n[o']t exist|(?:could ?n[o']t|can ?not|can't) be found|no longer (?:exists|valid|in use|on (?:the )?server))/,
    /no mailbox|does ?n[o']t have an? (?:(?:@@|(?:e-?|g)?mail|yahoo|valid|local|user) )?account|not listed in (?:\w+ ){0,3}(?:directory|book)|recip(?:ient)?notfound|not our customer|account not available|#5\.1\.0 address rejected|mailbox unavailable \(s\d+\)|(?<!@)@ (?:was ?n[o']t found|does ?n[o']t exist)/,
    /destinataire (?:invalide|inconnu)|(?:empf.nger|benutzer) (?:ist )?unbekannt|usuario (?:desconocido|inexistente)|(?:ユーザー?|宛先|アドレス)が(?:見つかりません|存在しません)/,
  ],
  // A name server that fails does not show that the domain is unknown, so this row comes first.
  [
    "temporary",
    /host not found, try again|name server (?:reply|timeout|failure)|servfail|temporary (?:dns|lookup|name)/,
  ],
  [
    "unknown-domain",
    /\b(?:host|domain)(?: name)?(?: \S+)? (?:is |was )?(?:unknown|not found|(?:could ?n[o']t|cannot) be found|does ?n[o']t exist)|nxdomain/,
    /\b(?:unknown|no such|illegal|invalid|unrouteable|unroutable) (?:mail |destination |recipient )?(?:host|domain)|unrouteable address/,
    /\bno (?:valid )?mx\b|null ?mx|(?:not|n't) find (?:a mail exchanger|any host)|(?:domain|host)(?: \S+)? does ?n[o']t (?:accept|receive) (?:e-?)?mail|non-?existent (?:host|domain)/,
  ],
];

/** Phrases that are so common in a bounce's boilerplate that a status outweighs them. */
export const WEAK_PHRASES: Phrases = [
  ["unknown-mailbox", /mailbox (?:is )?(?:unavailable|not available)/],
  [
    "temporary",
    /timed? ?out|expired|too long|for a long time|for the last \d+|aborted after|retry time|try (?:again )?later|gr[ae]y-?list/,
    /(?:unable|able|failed|not|n't) (?:to )?(?:connect|establish)|connection (?:refused|reset|dropped|lost)|requests to connect|network error|(?:un|not )reachable|no route/,
    /hop count|too many hops|\bloop|temporar|currently unavailable|(?:system|internal|local|server) error|deferred|delayed/,
  ],
  [
    "blocked",
    /denied|prohibit|forbidden|not (?:allowed|permitted|accepted)|refused|reject(?!ed by the (?:recipient domain|server for))|invalid ip|weren't sent|filter/,
  ],
];

/**
 * Reasons by a status without its first digit, so `1.1` is for 5.1.1 and 4.1.1 (RFC 3463 and IANA's
 * registry). The first row that matches decides.
 */
export const STATUSES: readonly (readonly [RegExp, Reason])[] = [
  [/^(?:1\.[136]|7\.17)$/, "unknown-mailbox"],
  [/^(?:1\.2|1\.10|4\.4|4\.310)$/, "unknown-domain"],
  [/^1\.[78]$/, "blocked"],
  [/^(?:2\.1|7\.13)$/, "disabled-mailbox"],
  [/^2\.2$/, "mailbox-full"],
  [/^(?:2\.3|3\.4)$/, "too-large"],
  [/^(?:4\.5|5\.3|7\.28|2\.12[12])$/, "rate-limited"],
  [/^7\.(?:2[0-7]|509|515)$/, "authentication"],
  [/^[67]\./, "blocked"],
  [/^(?:3\.[125]|4\.(?:[1-367]|14|3\d\d))$/, "temporary"],
];
