const MASK = '***'

/** A URL that is more than a bare origin or one of the community's types. */
const WORTH_A_LOOK = /:\/\/(?!didcomm\.org\/[\w./-]*"|[\w.:-]*\/?")/
/** Credo ends this error with the peer's label, which is often a person's name. Older plugins passed it on. */
const UNDELIVERABLE = 'undeliverable to connection '
const PEER_LABEL = /(undeliverable to connection \S+ \().*?(\)?\.?\)?)$/s
/** An id or a type may be a URL with a query or a fragment, and threads are joined by it. */
const KEPT_FIELDS = new Set(
  '@id @type id type msg_id for_id thread_id parent_thread_id thid pthid traced_type'.split(' '),
)
const URL_AFTER_SCHEME = /:\/\/([^\s"<>]+)/g
const CLOSING_PUNCTUATION = new Set(")]}.,;:'!")
/** ACA-Py appends this to a webhook's URL, even after a query. It is how a webhook is told from a message. */
const TOPIC = /\/topic\/[\w-]{1,64}\/?$/
const SECRET_PATHS = [
  /(\/t\/)[^/]+/g,
  /(\/(?:services|workflows|triggers)\/T[A-Z0-9]{2,20}\/\w{1,24}\/)[^]+/g,
  /(\/api\/webhooks\/\d{1,24}\/)[^/]+/g,
  /(\/bot)\d{1,16}:[^/]+/g,
  /(;[\w-]{1,32}=)[^/;]+/g,
]

/** Masks the secrets in every URL of a report's JSON text, and a peer's label. Valid JSON stays valid; other text stays as typed. */
export function redactSecrets(jsonText: string): string {
  // An escape can hide a URL.
  if (!jsonText.includes('\\') && !WORTH_A_LOOK.test(jsonText) && !jsonText.includes(UNDELIVERABLE)) return jsonText
  let redacted = ''
  let copied = 0
  let previous = ''
  let previousEnd = 0
  for (let start = jsonText.indexOf('"'); start >= 0; start = jsonText.indexOf('"', previousEnd)) {
    const end = stringEnd(jsonText, start)
    const text = decode(jsonText.slice(start, end))
    if (text.includes('://') || text.includes(UNDELIVERABLE)) {
      const field = jsonText.slice(previousEnd, start).trim() === ':' ? previous : ''
      const masked = KEPT_FIELDS.has(field)
        ? text
        : redactUrls(text.replace(PEER_LABEL, `$1${MASK}$2`), field === 'handler')
      if (masked !== text) {
        redacted += jsonText.slice(copied, start) + JSON.stringify(masked)
        copied = end
      }
    }
    previous = text
    previousEnd = end
  }
  return redacted + jsonText.slice(copied)
}

function stringEnd(jsonText: string, start: number): number {
  for (let quote = jsonText.indexOf('"', start + 1); quote >= 0; quote = jsonText.indexOf('"', quote + 1)) {
    let backslashes = 0
    while (jsonText[quote - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 0) return quote + 1
  }
  return jsonText.length
}

function decode(literal: string): string {
  try {
    return literal.includes('\\') ? (JSON.parse(literal) as string) : literal.slice(1, -1)
  } catch {
    return literal.slice(1, -1)
  }
}

/** A handler's fragment names a key or an instance, and tells it from its neighbours. */
function redactUrls(text: string, keepFragment: boolean): string {
  return text.replace(URL_AFTER_SCHEME, (_match, rest: string) => {
    let end = rest.length
    while (CLOSING_PUNCTUATION.has(rest.charAt(end - 1))) end--
    return `://${redactUrl(rest.slice(0, end), keepFragment)}${rest.slice(end)}`
  })
}

function redactUrl(url: string, keepFragment: boolean): string {
  // URLs in a list, or one inside another's path, come as one.
  const joined = url.split('://').map(redactUserinfo).join('://')
  const topic = TOPIC.exec(joined)?.[0] ?? ''
  const [beforeFragment, fragment] = cut(joined.slice(0, joined.length - topic.length), '#')
  const [place, query] = cut(beforeFragment, '?')
  const [host, path] = cut(place, '/')
  const isHook = topic !== '' || /hook|\/topic\//i.test(place)
  return (
    host +
    (path === null ? '' : redactPath(`/${path}`, isHook)) +
    (query === null ? '' : `?${query.split('&').map(redactParameter).join('&')}`) +
    (fragment === null ? '' : `#${keepFragment || fragment === '' ? fragment : MASK}`) +
    topic
  )
}

function redactUserinfo(url: string): string {
  const authority = /^[^/?#]*/.exec(url)?.[0] ?? ''
  // A password with a bare `/`, `?` or `#` in it ends the authority early, and looks like a port that is no number.
  const endsEarly = !authority.includes('@') && /^[^:[]*:\d*\D/.test(authority)
  const at = (endsEarly ? url : authority).lastIndexOf('@')
  return at < 0 ? url : MASK + url.slice(at)
}

function redactPath(path: string, isHook: boolean): string {
  const masked = SECRET_PATHS.reduce((text, pattern) => text.replace(pattern, `$1${MASK}`), path)
  return isHook ? masked.replace(/[^/]+/g, (segment) => (looksRandom(segment) ? MASK : segment)) : masked
}

/** Whoever knows a webhook's URL may call it, so a long part of it that is no phrase is taken for its key. */
function looksRandom(segment: string): boolean {
  if (segment.length < 16) return false
  const changes = segment.match(/[a-z](?=\d)|\d(?=[a-z])/gi)?.length ?? 0
  return changes >= 3 || (segment.match(/[a-z][A-Z]/g)?.length ?? 0) >= 5
}

function redactParameter(parameter: string): string {
  const [name, value] = cut(parameter, '=')
  // With no name, the parameter is itself the secret; base64 padding can make it look like a name.
  if (value === null || (name.length >= 16 && /^=*$/.test(value))) return parameter && MASK
  return value === '' ? parameter : `${name}=${MASK}`
}

function cut(text: string, separator: string): [string, string | null] {
  const index = text.indexOf(separator)
  return index < 0 ? [text, null] : [text.slice(0, index), text.slice(index + 1)]
}
