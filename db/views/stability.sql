create view stable_delays as
select l.study_id, parameter, from_s, to_s from store.links l join store.stable_delays using (result_id);

comment on view stable_delays is 'Every interval of delay in which the system is stable.';
comment on column stable_delays.parameter is 'The delay that [margin] names.';
comment on column stable_delays.from_s is 'Where the interval begins.';
comment on column stable_delays.to_s is 'Where it ends, which may be at infinity.';

create view delay_crossings as
select l.study_id, omega / (2 * pi()) as frequency_hz, first_s, 2 * pi() / nullif(omega, 0) as period_s, destabilizing
from store.links l join store.delay_crossings using (result_id);

comment on view delay_crossings is 'The frequencies at which roots cross the imaginary axis as the delay grows.';
comment on column delay_crossings.frequency_hz is 'The frequency of the roots as they cross.';
comment on column delay_crossings.first_s is 'The least delay at which they do.';
comment on column delay_crossings.period_s is 'After each such further delay, others do. Null for a real root.';
comment on column delay_crossings.destabilizing is 'Whether they cross to the right.';

create view maps as
select l.study_id, x_parameter, y_parameter, x_points, y_points, up_to_hz, w.sigma, w.zeta
from store.links l join store.map_axes using (result_id)
left join (store.links k join store.whole_maps w using (result_id)) on k.study_id = l.study_id;

comment on view maps is 'What the axes and the columns of map_points mean.';
comment on column maps.x_parameter is 'The parameter whose value is x.';
comment on column maps.y_parameter is 'The parameter whose value is y.';
comment on column maps.x_points is 'How many values x has.';
comment on column maps.y_points is 'How many values y has.';
comment on column maps.up_to_hz is 'The natural frequency up to which modes count in the least damping.';
comment on column maps.sigma is 'The rate of decay that sigma_stable asks for, 1/s, or null.';
comment on column maps.zeta is 'The damping ratio that zeta_stable asks for, or null.';

-- The slices show a map while it is being computed.
create view store.map_parts as
select l.study_id, x, y, abscissa, damping, failure, region, sigma, zeta
from store.links l join store.whole_maps using (result_id)
union all
select l.study_id, x, y, abscissa, damping, failure, null, null, null
from store.links l join store.map_slices using (result_id)
where not exists (select from store.links k join store.whole_maps using (result_id) where k.study_id = l.study_id);

create view map_points as
select m.study_id, p.x, p.y, v.abscissa, v.damping, v.abscissa <= 0 as stable,
    v.abscissa < -m.sigma as sigma_stable, v.damping > m.zeta as zeta_stable,
    nullif(p.region, 0) as region, nullif(p.failure, '') as error
from store.map_parts m,
    unnest(m.x, m.y, m.abscissa, m.damping, m.failure, m.region) p(x, y, abscissa, damping, failure, region),
    lateral (select nullif(p.abscissa, 'NaN') as abscissa, nullif(p.damping, 'NaN') as damping) v;

comment on view map_points is 'Stability at each point of a map. The angle reference never counts against a point.';
comment on column map_points.x is 'The value of the first parameter.';
comment on column map_points.y is 'The value of the second.';
comment on column map_points.abscissa is 'The largest real part of any root, 1/s.';
comment on column map_points.damping is 'The least damping ratio. With delays, of the modes up to maps.up_to_hz.';
comment on column map_points.stable is 'Whether no root lies right of the imaginary axis. Null where the point failed.';
comment on column map_points.sigma_stable is 'Whether abscissa is below -maps.sigma.';
comment on column map_points.zeta_stable is 'Whether damping is above maps.zeta.';
comment on column map_points.region is 'Its number in map_regions, or null.';
comment on column map_points.error is 'Why the point failed, or null.';

create view map_regions as
select l.study_id, region, points, reachable, x_from, x_to, y_from, y_to, best_x, best_y, damping, abscissa
from store.links l join store.map_regions using (result_id);

comment on view map_regions is 'The connected stable parts of a map.';
comment on column map_regions.region is 'Its number, from 1 for the largest.';
comment on column map_regions.points is 'How many points it has.';
comment on column map_regions.reachable is 'Whether it touches zero delay. Null if the map does not.';
comment on column map_regions.x_from is 'Its least x.';
comment on column map_regions.x_to is 'Its largest x.';
comment on column map_regions.y_from is 'Its least y.';
comment on column map_regions.y_to is 'Its largest y.';
comment on column map_regions.best_x is 'The x of its best-damped point.';
comment on column map_regions.best_y is 'The y of that point.';
comment on column map_regions.damping is 'The least damping ratio at that point.';
comment on column map_regions.abscissa is 'The largest real part at that point, 1/s.';

create view map_curves as
select l.study_id, c.boundary, c.curve, p.point::integer, p.x, p.y, p.frequency_hz
from store.links l join store.map_curves c using (result_id),
    unnest(c.x, c.y, c.frequency_hz) with ordinality p(x, y, frequency_hz, point);

comment on view map_curves is 'On a map of one loop''s delay and gain, the exact curves along which a root crosses a line.';
comment on column map_curves.boundary is 'The line: stability (the imaginary axis), sigma or zeta.';
comment on column map_curves.curve is 'The curve''s number, from 1.';
comment on column map_curves.point is 'The order of the points along it. The first and last may be just off the map.';
comment on column map_curves.x is 'The value of the first parameter.';
comment on column map_curves.y is 'The value of the second.';
comment on column map_curves.frequency_hz is 'The frequency of the root on the line.';
