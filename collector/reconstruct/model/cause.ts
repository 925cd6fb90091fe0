import { clip, oneLine } from '../../base/text.ts'

const MASK = '#'
const OUTCOME = /^\s*ERR(?:OR)?\b[\s:]*/i
const DID = /\bdid:[a-z0-9]+:[\w.:%#-]*\w/g
const URL_TAIL = /(:\/\/[^\s/?#]+)[/?#][^\s)'"]*/g
const BASE64 = /[\w+/-]{32,}={0,2}/g
const WORD = /[\p{L}\p{N}_-]+/gu
const MASKS = /#(?:[.:,/+]#|, #)+/g

const IPV4 = String.raw`\d{1,3}(?:\.\d{1,3}){3}`
const IPV6 = String.raw`\[[\da-f]*:[\da-f.]*:[\da-f:.]*\]`
const PORT = String.raw`:\d{2,5}`
const HOST = String.raw`(?:${IPV4}|${IPV6}|[a-z][\w-]*(?:\.[\w-]+)*)`
const DOMAIN = String.raw`(?:[\w-]+\.)+`
const SOCKET_ERROR = String.raw`\bE(?:CONN[A-Z]+|NOTFOUND|AI_AGAIN|TIMEDOUT|(?:HOST|NET)UNREACH) `

/** The phrases whose digits say where or how something failed, and are the same each time that it does. */
const TELLING_PHRASES = [
  // Hosts. The port that a client connects from is new each time.
  String.raw`(?<=://|${SOCKET_ERROR}|\bhost(?:name)?[ =:]{1,2}['"]?)(?:${DOMAIN}[a-z]{2,}|${HOST})(?:${PORT})?`,
  String.raw`(?<=${SOCKET_ERROR})[\da-f]*:[\da-f]*:[\da-f:]+`,
  String.raw`(?<!\bfrom )(?:${IPV4}|${IPV6}|localhost|[a-z]{3,}[a-z-]*\d{1,3}|${DOMAIN}(?!(?:[cm]?[jt]s|py|rs|go|java)\b)[a-z]{2,})${PORT}(?!->)`,
  String.raw`(?<=\b(?:connect(?:ing|ion)? to|reach|dial tcp) )(?:${IPV4}|[a-z][\w-]*${PORT}|${DOMAIN}[a-z]{2,})`,
  String.raw`${DOMAIN}(?:com|org|net|io|dev|app|cloud|gov|edu|eu|ca|de|uk|example|test|local|internal)`,
  String.raw`(?<=\bhost=\S{1,100} port=)\d{2,5}`,
  // Status and error codes.
  String.raw`(?<=\b(?:HTTP(?:/[\d.]+)?(?: ?error)?|status(?:[ _]?code)?|response(?: code)?|(?:answered|responded|returned|failed)(?: with)?)[ :=('"]{1,3})[1-5]\d\d(?! ?(?:ms|s|bytes|times|rows|records|items|results|messages)\b)`,
  String.raw`[45]\d\d(?=, message=|:? \(?(?:Bad (?:Request|Gateway)|Unauthorized|Forbidden|Not Found|Conflict|Gone|Too Many|Unprocessable|Internal Server|Service Unavailable|Gateway Time|(?:Client|Server) Error))`,
  String.raw`(?<=\b(?:errno|(?:error|exit|close)[ _]?code)[ :=]{1,2})-?\d{1,5}`,
  // Versions of protocols, and the names of algorithms and formats.
  String.raw`(?<=[a-z]/|\b(?:version|protocol) )\d\.\d{1,2}`,
  String.raw`(?:[a-z]+[_-])*v\d\d?(?:[._]\d)?(?:[_-][a-z]+)*`,
  String.raw`(?:ed|x)25519|x509|sha-?(?:1|256|384|512)|base(?:58|64)(?:url)?|utf-?8|secp256[kr]1|p-?(?:256|384)|[ehr]s256k?|w3c|ipv[46]`,
]
const TELLING = new RegExp(String.raw`(?<![\w.-])(${TELLING_PHRASES.join('|')})(?![\w-]|\.\w)`, 'i')

/** The parts of a class's name that hold digits, as in `V20CredManager` and `Ed25519Signature2018`. */
const NUMBERED_PART =
  /V\d\d?(?!\d)|(?:Ed|X)25519|X509|W3[Cc]|Sha\d{3}|Base(?:58|64)|Secp256[kr]1|Bls12381(?:G\d)*|Id4V[cp]i?|20[12]\d$/g

function shareOf(word: string, letters: RegExp): number {
  return (word.match(letters)?.length ?? 0) / word.length
}

function isIdOrNumber(word: string): boolean {
  if (/\p{N}/u.test(word) || /^[a-f]{8,}$/i.test(word)) return true
  // One base58 DID in forty has no digit. Unlike a class name, it has many capitals or few vowels.
  if (word.length < 16 || !/[a-z]/.test(word) || !/[A-Z]/.test(word)) return false
  return shareOf(word, /[A-Z]/g) > 0.26 || shareOf(word, /[aeiou]/gi) < 0.24
}

function isClassName(word: string): boolean {
  if (/^[A-Z][A-Za-z\d]*(?:Error|Exception)$/.test(word)) return true
  const rest = word.replace(NUMBERED_PART, '')
  if (rest === word || rest.length < 8 || !/^(?:[A-Z][a-z]+)+$/.test(rest)) return false
  return /[a-z]{4}/.test(rest) && shareOf(rest, /[aeiou]/gi) >= 0.25
}

/** A part of a host's name that was made by a machine, as for a tunnel or a tenant. */
function isRandomLabel(label: string): boolean {
  return /[\da-f]{8}/i.test(label) || (label.match(/\d[a-z]/gi)?.length ?? 0) > 2
}

function maskBase64(run: string): string {
  return /\d/.test(run) && /[A-Z]/.test(run) ? MASK : run
}

/** What like errors have in common: the explanation, with its ids, keys and amounts masked. */
export function causeOf(text: string, ownIds: (string | null)[] = []): string {
  const explanation = text.slice(0, 2000).replace(OUTCOME, '').trim()
  const maskInPhrase = (word: string): string => (isRandomLabel(word) || ownIds.includes(word) ? MASK : word)
  const maskElsewhere = (word: string): string =>
    (isIdOrNumber(word) && !isClassName(word)) || ownIds.includes(word) ? MASK : word
  const masked = oneLine(explanation.replace(/^\((.*)\)$/s, '$1'))
    .replace(URL_TAIL, (url, origin: string) => (url.includes('didcomm.org/') ? url : origin))
    .replace(DID, MASK)
    .replace(BASE64, (run) => (isClassName(run) ? run : maskBase64(run)))
    .split(TELLING)
    .map((part, index) => part.replace(WORD, index % 2 ? maskInPhrase : maskElsewhere))
    .join('')
    .replace(MASKS, MASK)
    .replace(/\s+/g, ' ')
    .trim()
  return clip(masked, 200) || 'no cause given'
}

/** A cause with every word that holds a digit masked, as stored silences and alerts may have it. */
export function broadFormOf(cause: string): string {
  return cause
    .replace(BASE64, maskBase64)
    .replace(WORD, (word) => (isIdOrNumber(word) ? MASK : word))
    .replace(MASKS, MASK)
}

/** Tells whether a text names this cause, as it is or in its broad form. */
export function causeMatcher(cause: string): (text: string) => boolean {
  const broad = broadFormOf(cause)
  // A cause that was cut short has lost more of its end than its broad form would have, and perhaps half a word.
  const start = broad !== cause && cause.endsWith('…') && broad.replace(/\S*…$/, '')
  return (text) => text === cause || (start ? text.startsWith(start) : text === broad)
}
