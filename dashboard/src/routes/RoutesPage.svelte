<script lang="ts">
  import type { AlertPage } from '../../../collector/features/alerts/model/schemas.ts'
  import type { Routes } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { counted, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import { isPaused } from '../shell/time-window.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import Notice from '../ui/Notice.svelte'
  import Route from '../ui/Route.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import PeerGrid from './PeerGrid.svelte'
  import { attemptsOn, failuresOn } from './failures.ts'
  import RouteGraph from './RouteGraph.svelte'
  import { edgeHref, nameOf } from './links.ts'
  import { sortPeers } from './peers.ts'

  const MOST_NOTICES = 3
  const query = queryWindow<Routes>('/api/routes', () => ({ fold: 'true' }))
  const firing = new Query((signal) => get<AlertPage>('/api/alerts?state=firing&limit=1000', signal), {
    everyMs: 5000,
    paused: isPaused,
  })
  /** An alert tells of the present, so a time that has ended shows none. */
  const silences = $derived(address.parameters.to ? [] : (firing.data?.alerts.filter(({ endpoint }) => endpoint) ?? []))
  const silent = $derived(new Set(silences.flatMap(({ endpoint }) => endpoint ?? [])))
  const isUnfolded = $derived(address.parameters.endpoints === 'all')
</script>

<Heading title="Routes" about="Who sends to whom, and through which mediators and endpoints.">
  <TimeWindow /><LiveButton />
</Heading>

{#each silences.slice(0, MOST_NOTICES) as { id, endpoint } (id)}
  <Notice tone="error" role="status">
    <p>
      <strong>{endpoint} has stopped answering.</strong>
      <a class="link" href={href('/alerts', { alert: id })}>See the alert</a>
    </p>
  </Notice>
{/each}

<Loaded {query} what="the routes">
  {#snippet children(routes)}
    {#if routes.nodes.length === 0}
      <NothingInWindow title="No routes" />
    {:else}
      {@const peers = sortPeers(routes.peers, silent)}
      <RouteGraph {routes} {peers} {isUnfolded} />
      {#if peers.overflow.length > 0}
        <PeerGrid title="{counted(peers.overflow.length, 'more endpoint')} in trouble" peers={peers.overflow} />
      {/if}
      {#if isUnfolded && peers.folded.length > 0}
        <PeerGrid title={counted(peers.folded.length, 'more endpoint')} peers={peers.folded} reveal />
      {/if}
    {/if}
    {#if routes.edges.length > 0}
      <div class="card">
        <table aria-label="Routes">
          <thead>
            <tr>
              <th>Route</th>
              <th class="number">Messages</th>
              <th class="number">Errors</th>
              <th class="number wide-only">Threads</th>
              <th class="number wide-only">Transit p50</th>
              <th class="number wide-only">Transit p95</th>
            </tr>
          </thead>
          <tbody>
            {#each routes.edges as edge (JSON.stringify([edge.from, edge.to]))}
              {@const url = edgeHref(edge)}
              {@const handlers = [nameOf(edge.from), nameOf(edge.to)]}
              <tr>
                <td>
                  {#if url}<a class="cover" href={url}><Route {handlers} /></a>{:else}<Route {handlers} />{/if}
                </td>
                <td class="number">{formatCount(attemptsOn(edge))}</td>
                <td class="number ink" data-tone={failuresOn(edge) ? 'error' : ''}>
                  {formatShare(failuresOn(edge), attemptsOn(edge))}
                </td>
                <td class="number wide-only">{formatCount(edge.threads)}</td>
                <td class="number wide-only">{formatDuration(edge.transit?.p50Ms)}</td>
                <td class="number wide-only">{formatDuration(edge.transit?.p95Ms)}</td>
              </tr>
            {/each}
          </tbody>
        </table>
      </div>
    {/if}
  {/snippet}
</Loaded>

<style>
  th.number {
    width: clamp(76px, 9vw, 130px);
  }

  .number {
    padding-right: 16px;
  }
</style>
