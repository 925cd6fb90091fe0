/** A protocol, as the catalogue's files and the config file's `protocols` section write it. */
export interface ProtocolDefinition {
  /** The family name in its type URIs. */
  name: string
  /** What comes before the name in its type URIs; `https://didcomm.org/` if left out. */
  prefix?: string
  /** Any other minor version of these majors is read the same way. */
  versions: string[]
  /** Other family names. Case, hyphens and underscores never matter. */
  aliases?: string[]
  /** Where the protocol is specified. */
  source?: string
  /** A role that several parties play is listed once for each; every one has its own exchange with the other role. */
  roles: string[]
  /** The messages by name, in the order of a normal run. */
  messages: Record<string, MessageDefinition>
  /** Families of other protocols whose messages may travel on its threads. */
  sharesThreadWith?: string[]
  /** Any other protocol may go on in its threads, and is not checked there. Not a key of the config file. */
  hostsAnyProtocol?: boolean
}

export interface MessageDefinition {
  /** The sender's role; either party if left out. */
  from?: string
  /** The recipient's role; needed only with more than two roles. */
  to?: string
  /** The message may open a thread. */
  starts?: boolean
  /** The messages that this one may follow. A problem report may follow any. */
  after?: string[]
  /** Nothing is owed after this message. */
  ends?: boolean
  /** After a message that `ends`, the run is complete whether or not this one arrives. */
  optional?: boolean
  /** Each role's state once it has sent or received the message. */
  states?: Record<string, string>
  aliases?: string[]
  /** For a problem report: the codes after which the faulty message may be sent again. */
  resendCodes?: string[]
}
