"""The ``growinv`` command. Heavy imports wait inside the commands, so help is instant."""
