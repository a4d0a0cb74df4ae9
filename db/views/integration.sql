create view samples as
select l.study_id, s.variable, u.t, u.value, (s.chunk + u.place - 1)::integer as point
from store.links l join store.samples s using (result_id) join store.times c using (result_id, chunk),
    unnest(c.t, s.value) with ordinality u (t, value, place);

comment on view samples is 'The simulated trajectory. The time of an event appears twice: before it, and after it.';
comment on column samples.variable is 'Such as gen.102:1.omega. Naming one makes a query fast.';
comment on column samples.t is 'The time, s.';
comment on column samples.value is 'Per unit, or radians for an angle.';
comment on column samples.point is 'Counts the points of the trajectory from 0. Order by it.';

create view signals as
select l.study_id, variable, initial, final, lowest, highest
from store.links l join store.signals using (result_id);

comment on view signals is 'A row for each variable in the view samples.';
comment on column signals.variable is 'Such as gen.102:1.omega.';
comment on column signals.initial is 'Its value at the start.';
comment on column signals.final is 'Its value at the last point.';
comment on column signals.lowest is 'Its least value.';
comment on column signals.highest is 'Its greatest value.';

-- A measured estimate is noisier than a simulated one, so its mode may lie farther away.
create view store.matched_estimates as
select l.study_id, e.is_measured, e.estimate, e.re, e.im, e.im / (2 * pi()) as frequency_hz,
    0 - e.re / store.modulus(e.re, e.im) as damping, e.share,
    m.mode, m.frequency_hz as mode_frequency_hz, m.damping as mode_damping
from store.links l join (
    select result_id, estimate, re, im, share, false as is_measured, 0.05 as nearness from store.estimates
    union all
    select result_id, estimate, re, im, share, true, 0.15 from store.measured_estimates
) e using (result_id)
left join lateral (
    select * from modes
    where study_id = l.study_id and store.modulus(re - e.re, im - e.im) < e.nearness * store.modulus(e.re, e.im)
    order by store.modulus(re - e.re, im - e.im) limit 1
) m on true;

create view estimated_modes as
select study_id, estimate, re, im, frequency_hz, damping, share, mode, mode_frequency_hz, mode_damping
from store.matched_estimates where not is_measured;

comment on view estimated_modes is 'The oscillations found in the simulated trajectory, beside the nearest eigenvalues.';
comment on column estimated_modes.estimate is 'Its number in the study, from 1 for the strongest.';
comment on column estimated_modes.re is 'The real part, 1/s.';
comment on column estimated_modes.im is 'The imaginary part, rad/s.';
comment on column estimated_modes.frequency_hz is 'The frequency at which it rings.';
comment on column estimated_modes.damping is 'The damping ratio: 0.05 is 5 %.';
comment on column estimated_modes.share is 'Its part of the energy of all the terms that were fitted.';
comment on column estimated_modes.mode is 'The nearest in the view modes. Null if none lies within 5 % of its modulus.';
comment on column estimated_modes.mode_frequency_hz is 'That mode''s frequency.';
comment on column estimated_modes.mode_damping is 'That mode''s damping ratio.';
