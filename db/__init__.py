"""Tables, migrations and views: the only code that speaks SQL."""
