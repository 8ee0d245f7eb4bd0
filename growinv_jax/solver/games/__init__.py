"""Games, by backward induction: the search of each mover runs those of all who move later."""
