import { randomUUID } from 'node:crypto'
import type { Admin, Json } from './admin.ts'

export const CREDENTIALS = '/issue-credential-2.0'
export const PROOFS = '/present-proof-2.0'

/** Stands for a message's content, which no report may hold. */
export const SECRET = 'only-for-the-recipient'

/** What the agents' admin API says happened on one thread. */
export interface Exchange {
  threadId: string
  protocol: string
  /** In order. `id` is there where the admin API tells it. */
  messages: { name: string; from: string; to: string; id?: string }[]
}

/** One side of a connection. */
export interface Link {
  agent: Admin
  peer: Admin
  connectionId: string
}

export interface Connection {
  exchange: Exchange
  inviter: Link
  invitee: Link
}

type Step = [name: string, from: Admin, to: Admin, id?: string]

function exchange(threadId: string, protocol: string, ...steps: Step[]): Exchange {
  const messages = steps.map(([name, from, to, id]) => ({ name, from: from.label, to: to.label, ...(id && { id }) }))
  return { threadId, protocol, messages }
}

export async function invite(inviter: Admin, mediationId?: string): Promise<Json> {
  const { invitation } = await inviter.call('POST', '/out-of-band/create-invitation', {
    handshake_protocols: ['https://didcomm.org/didexchange/1.1'],
    mediation_id: mediationId,
  })
  return invitation
}

/** With a mediation id, messages to the invitee go through its mediator. */
export async function connect(inviter: Admin, invitee: Admin, mediationId?: string): Promise<Connection> {
  const invitation = await invite(inviter)
  const query = mediationId ? `?mediation_id=${mediationId}` : ''
  await invitee.call('POST', `/out-of-band/receive-invitation${query}`, invitation)
  const completed = { invitation_msg_id: invitation['@id'], rfc23_state: 'completed' }
  const [theirs, ours] = await Promise.all([inviter, invitee].map((agent) => agent.saw('connections', completed)))
  return {
    exchange: exchange(
      ours.request_id,
      'didexchange',
      ['request', invitee, inviter, ours.request_id],
      ['response', inviter, invitee],
      ['complete', invitee, inviter],
    ),
    inviter: { agent: inviter, peer: invitee, connectionId: theirs.connection_id },
    invitee: { agent: invitee, peer: inviter, connectionId: ours.connection_id },
  }
}

/** Gives the mediation id. */
export async function mediate(mediator: Admin, client: Admin): Promise<string> {
  const { invitee } = await connect(mediator, client)
  const { mediation_id } = await client.call('POST', `/mediation/request/${invitee.connectionId}`)
  await client.saw('mediation', { mediation_id, state: 'granted' })
  return mediation_id
}

/** Gives the thread id, without waiting for an answer. */
export async function sendPing({ agent, connectionId }: Omit<Link, 'peer'>): Promise<string> {
  return (await agent.call('POST', `/connections/${connectionId}/send-ping`)).thread_id
}

export async function ping(link: Link): Promise<Exchange> {
  const { agent, peer } = link
  const id = await sendPing(link)
  await agent.saw('ping', { thread_id: id, state: 'response_received' })
  return exchange(id, 'trust_ping', ['ping', agent, peer, id], ['ping_response', peer, agent])
}

export async function chat({ agent, peer, connectionId }: Link): Promise<Exchange> {
  const content = `${SECRET} ${randomUUID()}`
  await agent.call('POST', `/connections/${connectionId}/send-message`, { content })
  const { message_id: id } = await peer.saw('basicmessages', { content })
  return exchange(id, 'basicmessage', ['message', agent, peer, id])
}

const dids = new WeakMap<Admin, string>()

/** One for each wallet: a holder can't present credentials that name different subjects. */
async function didOf(agent: Admin): Promise<string> {
  const did = dids.get(agent) ?? (await agent.call('POST', '/wallet/did/create', { method: 'key' })).result.did
  dids.set(agent, did)
  return did
}

/** The contexts are bundled or inline, since any other would be fetched. */
export async function credentialFilter(issuer: Admin, holder: Admin): Promise<{ filter: object }> {
  const credential = {
    '@context': ['https://www.w3.org/2018/credentials/v1', { nickname: 'urn:example:nickname' }],
    type: ['VerifiableCredential'],
    issuer: await didOf(issuer),
    issuanceDate: '2026-01-01T00:00:00Z',
    credentialSubject: { id: await didOf(holder), nickname: SECRET },
  }
  return { filter: { ld_proof: { credential, options: { proofType: 'Ed25519Signature2018' } } } }
}

/** Gives each side's record. */
export async function offer(
  { agent, peer, connectionId }: Link,
  more: object = {},
): Promise<{ sent: Json; received: Json }> {
  const sent = await agent.call('POST', `${CREDENTIALS}/send-offer`, {
    connection_id: connectionId,
    ...(await credentialFilter(agent, peer)),
    ...more,
  })
  return {
    sent,
    received: await peer.saw('issue_credential_v2_0', { thread_id: sent.thread_id, state: 'offer-received' }),
  }
}

/** Answers the offer on this thread with a request, and gives the thread id back. */
export async function accept(holder: Admin, threadId: string): Promise<string> {
  const { cred_ex_id } = await holder.saw('issue_credential_v2_0', { thread_id: threadId, state: 'offer-received' })
  await holder.call('POST', `${CREDENTIALS}/records/${cred_ex_id}/send-request`)
  return threadId
}

/** `more` goes into the admin API's request to send the offer. */
export async function issue(link: Link, more?: object): Promise<Exchange> {
  const { agent: issuer, peer: holder } = link
  const { sent } = await offer(link, more)
  await accept(holder, sent.thread_id)
  await issuer.saw('issue_credential_v2_0', { thread_id: sent.thread_id, state: 'done' })
  const { cred_ex_record: record } = await issuer.call('GET', `${CREDENTIALS}/records/${sent.cred_ex_id}`)
  return exchange(
    record.thread_id,
    'issue-credential',
    ['offer-credential', issuer, holder, record.cred_offer['@id']],
    ['request-credential', holder, issuer, record.cred_request['@id']],
    ['issue-credential', issuer, holder, record.cred_issue['@id']],
    ['ack', holder, issuer],
  )
}

export async function declineOffer(link: Link, description = SECRET): Promise<Exchange> {
  const { agent: issuer, peer: holder } = link
  const { sent, received } = await offer(link)
  await holder.call('POST', `${CREDENTIALS}/records/${received.cred_ex_id}/problem-report`, { description })
  await issuer.saw('issue_credential_v2_0', { thread_id: sent.thread_id, state: 'abandoned' })
  return exchange(
    sent.thread_id,
    'issue-credential',
    ['offer-credential', issuer, holder, sent.cred_offer['@id']],
    ['problem-report', holder, issuer],
  )
}

/** Asks for a credential from `issue`, to be verified on arrival. */
export function proofRequest(): object {
  const descriptor = {
    id: 'nickname',
    schema: [{ uri: 'https://www.w3.org/2018/credentials#VerifiableCredential' }],
    constraints: { fields: [{ path: ['$.credentialSubject.nickname'] }] },
  }
  return {
    auto_verify: true,
    presentation_request: {
      dif: {
        options: { challenge: randomUUID() },
        presentation_definition: { id: randomUUID(), input_descriptors: [descriptor] },
      },
    },
  }
}

/** The peer must hold a credential from `issue`. */
export async function prove({ agent: verifier, peer: prover, connectionId }: Link): Promise<Exchange> {
  const sent = await verifier.call('POST', `${PROOFS}/send-request`, { connection_id: connectionId, ...proofRequest() })
  await prover.saw('present_proof_v2_0', { thread_id: sent.thread_id, state: 'done' })
  const record = await verifier.call('GET', `${PROOFS}/records/${sent.pres_ex_id}`)
  if (record.verified !== 'true') throw new Error(`${verifier.label} did not verify the presentation`)
  return exchange(
    record.thread_id,
    'present-proof',
    ['request-presentation', verifier, prover, record.pres_request['@id']],
    ['presentation', prover, verifier, record.pres['@id']],
    ['ack', verifier, prover],
  )
}

/** Connects, pings, chats, issues and proves, each to its end. */
export async function converse(issuer: Admin, holder: Admin, mediationId?: string): Promise<Exchange[]> {
  const connection = await connect(issuer, holder, mediationId)
  const exchanges = [connection.exchange]
  for (const step of [ping, chat, issue, prove]) exchanges.push(await step(connection.inviter))
  return exchanges
}
