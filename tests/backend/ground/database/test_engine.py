from backend.ground.database.engine import make_engine


def test_connection_in_use_when_the_pool_is_dropped_is_closed_on_its_return(settings):
    engine = make_engine(settings.database_url)
    with engine.connect() as connection:
        outlived = connection.connection.driver_connection
        engine.dispose()
    assert outlived.closed
    with engine.connect() as connection:
        kept = connection.connection.driver_connection
    assert not kept.closed
    engine.dispose()
