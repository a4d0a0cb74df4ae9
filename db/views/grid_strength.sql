create view grid_strength as
select l.study_id, p.name, p.scr, p.scr_with_neighbours, p.weak, p.bus, p.forms_grid, p.rating_mva, p.short_circuit_mva
from store.links l join store.grid_strengths s using (result_id),
    unnest(s.name, s.scr, s.scr_with_neighbours, s.weak, s.bus, s.forms_grid, s.rating_mva, s.short_circuit_mva)
        as p(name, scr, scr_with_neighbours, weak, bus, forms_grid, rating_mva, short_circuit_mva);

comment on view grid_strength is 'The short-circuit ratio of each running inverter plant.';
comment on column grid_strength.name is 'The plant''s unit, such as gen.7:1.';
comment on column grid_strength.scr is 'The short-circuit power over the plant''s rating.';
comment on column grid_strength.scr_with_neighbours is
    'The same, with each grid-following plant''s rating added in proportion to how far the two share their voltage.';
comment on column grid_strength.weak is 'Whether the plant follows the grid, and its ratio with its neighbours is below 3.';
comment on column grid_strength.bus is 'The unit''s bus, at which the short-circuit power is taken.';
comment on column grid_strength.forms_grid is 'Whether the plant forms the grid, and so adds to the others'' strength.';
comment on column grid_strength.rating_mva is 'The unit''s MVA base.';
comment on column grid_strength.short_circuit_mva is
    'At 1 pu, from the machines and the other grid-forming converters, with no loads, shunts or line charging.';
