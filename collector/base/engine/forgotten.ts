import { BroadcastChannel } from 'node:worker_threads'

const CHANNEL = 'didtrace-forgotten'

/** Tells the HTTP thread of the ids and names that `forget` has removed on the engine's. */
export function announceForgotten(names: string[]): void {
  const channel = new BroadcastChannel(CHANNEL)
  channel.postMessage(names)
  channel.close()
}

export function onForgotten(listener: (names: string[]) => void): void {
  new BroadcastChannel(CHANNEL).unref().onmessage = ({ data }) => listener(data as string[])
}
