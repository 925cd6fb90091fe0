// The frameworks' errors quote messages, keys, people's labels and attributes. `../../vectors.json` has a case for each
// pattern here, and holds the ACA-Py plugin to the same results.

const URL_IN_TEXT = /(:\/\/)(?:[^\s/?#]*@)?([^\s/?#]*)\S*?(?=[.,:;)'"]*(?:\s|$))/g
const TYPE_URI = /^:\/\/didcomm\.org\/[\w./-]*$/
/** These DIDs are made of their keys and endpoints. */
const DID_OF_KEYS = /\b(did:(?:peer|key|jwk):)[\w.:%#=+/-]*[\w=]/g
/** A 32-byte key in base58, or a multibase key of any length. */
const KEY = /\b(?:[1-9A-HJ-NP-Za-km-z]{43,48}|[AVEID]?z[1-9A-HJ-NP-Za-km-z]{43,})\b/g
/** Phrases after which the rest of the line is a value or a name. */
const BEFORE_VALUE = new RegExp(
  `(${[
    String.raw`\b(?:expected|actual|received|got)(?=[ :=]+['"\x60])`,
    String.raw`\b(?:in wallet|wallet (?:with )?named?:?|credentialSubject id\.)(?= )`,
    String.raw`\b(?:difference is|predicates and attributes|predicate not found|invalid credential|DIDComm message|problem report)(?=: )`,
  ].join('|')}).*`,
  'i',
)
/** A name may hold a quote itself, so this takes all up to the line's last one. */
const QUOTED_NAME =
  /\b((?:for|key|attribute|self-attested|name|label|alias|wallet|store|profile)[ :=]+)(['"`])(?:.*\2(?!\w)|.*)/i
const PREDICATE_NAME = /\b(predicate on ).*?(?= not in presentation| mismatches proposal|$)/i
/** The start of an object, a set or a list of texts, with the quote before it. */
const DATA_START = /(['"`]?)\[*(?:\{|\[(?=['"]))/
const DATA_TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|["'{}[\]]/g
const LEAD_IN = /[\s:=,([]+$/

/** One line of an error's text, without what may be private in it. */
export function withoutPrivateText(line: string): string {
  return withoutData(line.replace(BEFORE_VALUE, '$1 …').replace(QUOTED_NAME, '$1…').replace(PREDICATE_NAME, '$1…'))
    .replace(URL_IN_TEXT, (url, slashes, host) => (TYPE_URI.test(url) ? url : slashes + host))
    .replace(DID_OF_KEYS, '$1[key]')
    .replace(KEY, '[key]')
    .replace(LEAD_IN, '')
}

/** Data within a sentence becomes `…`. Data that ends the sentence, or whose own end is not in sight, is cut off. */
function withoutData(line: string): string {
  const found = DATA_START.exec(line)
  if (!found) return line
  const [before, quote = ''] = [line.slice(0, found.index), found[1]]
  const data = line.slice(found.index + quote.length)
  const rest = data.slice(lengthOfData(data))
  const after = withoutData(rest.startsWith(quote) ? rest.slice(quote.length) : rest)
  return /[^\s.]/.test(after) && !after.includes('}') ? `${before}…${after}` : before
}

/** Where the bracket that opens this text is closed, or else the text's whole length. */
function lengthOfData(text: string): number {
  let depth = 0
  for (const { 0: token, index } of text.matchAll(DATA_TOKEN)) {
    if (token === '"' || token === "'") break
    if (token === '{' || token === '[') depth++
    else if (token.length === 1 && --depth === 0) return index + 1
  }
  return text.length
}
