import { wireReport } from './reports.ts'

const FAMILY = 'issue-credential/2.0'

export interface Offer {
  id: string
  endpoint: string
  /** After `T0`. */
  atMs: number
  isAnswered: boolean
  /** Further fields of the offer's report. */
  fields?: object
}

/** What an issuer alone reports of an offer to an untraced wallet, which answers after 2 s or never. */
export function offerReports({ id, endpoint, atMs, isAnswered, fields }: Offer): object[] {
  const report = (messageId: string, name: string, afterMs: number, more: object) =>
    wireReport(messageId, 'issuer', { thread: id, type: `${FAMILY}/${name}`, atMs: atMs + afterMs, ...more })
  const delivered = { outcome: 'OK (delivered)', endpoint, elapsedMs: 20 }
  const offer = report(`${id}.0`, 'offer-credential', 20, { ...delivered, ...fields })
  if (!isAnswered) return [offer]
  return [
    offer,
    report(`${id}-request`, 'request-credential', 2000, { outcome: 'OK (handled)' }),
    report(`${id}-issue.0`, 'issue-credential', 2100, delivered),
    report(`${id}-ack`, 'ack', 2500, { outcome: 'OK (handled)' }),
  ]
}

/** An offer that the wallet answers with a problem report. `fields` go on the issuer's report of that. */
export function refusedOffer(offer: Omit<Offer, 'isAnswered'>, fields: object = {}): object[] {
  const { id, atMs } = offer
  const refusal = wireReport(`${id}-refusal`, 'issuer', {
    thread: id,
    type: `${FAMILY}/problem-report`,
    atMs: atMs + 2000,
    outcome: 'OK (handled)',
  })
  return [
    ...offerReports({ ...offer, isAnswered: false }),
    { ...refusal, problem_code: 'issuance-abandoned', state: 'abandoned', ...fields },
  ]
}

/**
 * 300 offers, a second apart, in turn through three untraced mediators. One in 20 is ignored, and from the 121st offer
 * on, `https://relay.example` swallows all 60 of its share.
 */
export function swallowedOffers(): object[] {
  const endpoints = ['https://north.example', 'https://south.example:8443', 'https://relay.example']
  return Array.from({ length: 300 }, (_, index) => {
    const endpoint = endpoints[index % 3] as string
    const isSwallowed = index >= 120 && index % 3 === 2
    const isAnswered = !isSwallowed && Math.floor(index / 3) % 20 !== 7
    return offerReports({ id: `offer-${index}`, endpoint: `${endpoint}/didcomm`, atMs: index * 1000, isAnswered })
  }).flat()
}
