<script lang="ts">
  import type { AlertPage } from '../../../collector/features/alerts/model/schemas.ts'
  import type { Routes } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { counted } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import { isPaused } from '../shell/time-window.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import Notice from '../ui/Notice.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import LegTable from './LegTable.svelte'
  import PeerGrid from './PeerGrid.svelte'
  import RouteGraph from './RouteGraph.svelte'
  import { sortPeers } from './peers.ts'

  const MOST_NOTICES = 3
  const query = queryWindow<Routes>('/api/routes', () => ({ fold: String(address.parameters.agents !== 'all') }))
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
    {#if routes.edges.length > 0}<LegTable {routes} />{/if}
  {/snippet}
</Loaded>
